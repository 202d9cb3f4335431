"""Skill-based systems at the size of a call centre."""

import itertools
import math
import tracemalloc

import numpy as np
from harness import report, report_engines, seconds

import queuekit as qk
from queuekit.results import MEASURES


def system(kind, arrivals, rates, skills, count=1):
    servers = [
        qk.Server(name, rate=rate, skills=able, count=count)
        for name, (rate, able) in enumerate(zip(rates, skills))
    ]
    return kind(arrival_rates=dict(enumerate(arrivals)), servers=servers)


def ring(kind, size):
    skills = [(0, 1), (1, 2), (2, 3), (3, 0)]
    return system(kind, np.array([1.2, 0.9, 0.8, 0.6]) * size, [1, 1, 0.9, 0.8], skills, size)


def all_different(kind, servers):
    skills = [{j % 6, (j + 1 + j // 6) % 6} for j in range(servers)]
    return system(kind, [0.14 * servers] * 6, np.linspace(0.7, 1.3, servers), skills)


def all_means(model):
    """Every measure of the whole and of each class, each server's utilization, and the matching rates."""
    result = model.exact()
    values = [getattr(part, name) for part in (result, *result.by_class.values()) for name in MEASURES]
    values += [part.utilization for part in result.by_server.values()] + list(result.matching_rates.values())
    assert all(map(math.isfinite, values))


def by_permutations(model):
    """Only the normalizing constant of a loss system, in the way of the sources."""
    total = 0
    for order in itertools.permutations(model.servers):
        weight, skills = 1, set()
        for place, server in enumerate(order, 1):
            skills.update(server.skills)
            weight *= server.rate / sum(model.arrival_rates[skill] for skill in skills)
            total += weight / math.factorial(len(order) - place)
    return 1 + total


def timed(what, action, at_most):
    took = seconds(action, repeats=2)
    tracemalloc.start()
    action()
    peak = tracemalloc.get_traced_memory()[1] / 1e9
    tracemalloc.stop()
    report(what, f"{took:.3f} s, {peak:.2f} GB", f"at most {at_most} s, 2 GB", took <= at_most and peak <= 2)


for kind in (qk.SkillQueue, qk.SkillLoss):
    two_pools = system(kind, [500, 400], [1, 0.9], [(0, 1), 0], 500)
    for what, model, at_most in [
        ("four pools of 50", ring(kind, 50), 2),
        ("20 different servers", all_different(kind, 20), 5),
        ("two pools of 500", two_pools, 2),
    ]:
        timed(f"{kind.__name__}, all means, {what}", lambda model=model: all_means(model), at_most)
timed(
    "SkillQueue, tail at 100 times, four pools of 10",
    lambda: ring(qk.SkillQueue, 10).exact().wait_tail(np.linspace(0, 5, 100)),
    1,
)

eight = all_different(qk.SkillLoss, 8)
assert math.isclose(1 / by_permutations(eight), eight.exact().prob_idle_count(0))
ratio = seconds(lambda: by_permutations(eight), 1) / seconds(lambda: all_means(eight))
report("SkillLoss, 8 different servers", f"{ratio:.0f} × permutations")

system_b = system(qk.SkillQueue, [3.15, 1.35, 0.9], [3, 2, 1], [(0, 1), (0, 2), 0])
report_engines("System B, ALIS", system_b, 100)
report_engines("System B, random assignment", system_b.replace(policy="product_form"), 100)

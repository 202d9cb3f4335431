"""`simulate` on M/M/4 at load 0.9 beside plain SimPy, Ciw and its own random numbers; memory; two cores; import."""

import concurrent.futures
import random
import subprocess
import sys

import ciw
import numpy as np
import simpy
from harness import report, seconds

import queuekit as qk

DESK = qk.Queue(arrival_rate=3.6, service_rate=1, servers=4)


def plain_simpy(jobs):
    env, rng, waits = simpy.Environment(), random.Random(1), []
    desks = simpy.Resource(env, 4)

    def job():
        arrival = env.now
        with desks.request() as turn:
            yield turn
            waits.append(env.now - arrival)
            yield env.timeout(rng.expovariate(1))

    def arrivals():
        for _ in range(jobs):
            yield env.timeout(rng.expovariate(3.6))
            env.process(job())

    env.process(arrivals())
    env.run()
    return sum(waits) / jobs


def with_ciw(jobs):
    network = ciw.create_network(
        arrival_distributions=[ciw.dists.Exponential(3.6)],
        service_distributions=[ciw.dists.Exponential(1)],
        number_of_servers=[4],
    )
    run = ciw.Simulation(network)
    run.simulate_until_max_customers(jobs)
    return np.mean([record.waiting_time for record in run.get_all_records()])


def only_drawing(jobs):
    """Two exponentials for each job, in blocks that fit the cache, which is NumPy at its quickest."""
    rng, block = np.random.default_rng(1), np.empty(20_000)
    for _ in range(2 * jobs // len(block)):
        rng.standard_exponential(out=block)


def ours(jobs, executor=None):
    return DESK.simulate(jobs=jobs // 20 - 5000, warmup=5000, seed=1, executor=executor).mean_wait


def python(code):
    return subprocess.check_output([sys.executable, "-c", code], text=True)


if __name__ == "__main__":
    many = 20_000_000
    sizes = {ours: many, only_drawing: many, plain_simpy: 100_000, with_ciw: 30_000}
    fast, drawing, plain, peer = (jobs / seconds(lambda f=f, n=jobs: f(n)) for f, jobs in sizes.items())
    report("simulate, with statistics", f"{fast / 1e6:.1f}M jobs/s")
    report(
        f"against plain SimPy ({plain / 1e3:.0f}k jobs/s)",
        f"{fast / plain:.0f} ×",
        "at least 200 ×",
        fast >= 200 * plain,
    )
    report(f"against Ciw ({peer / 1e3:.0f}k jobs/s)", f"{fast / peer:.0f} ×")
    report(
        "against only drawing its random numbers",
        f"{fast / drawing:.2f} ×",
        "at least 0.5 ×",
        fast >= drawing / 2,
    )

    one = seconds(lambda: ours(4 * many))
    for kind in (concurrent.futures.ThreadPoolExecutor, concurrent.futures.ProcessPoolExecutor):
        with kind(2) as pool:
            gain = one / seconds(lambda pool=pool: ours(4 * many, pool))
        report(f"two cores against one, {kind.__name__}", f"{gain:.2f} ×", "at least 1.6 ×", gain >= 1.6)

    if sys.platform == "linux":
        run = f"from queuekit import Exponential, Queue; {DESK!r}.simulate(10**8, replications=1)"
        peak = (
            int(python(f"{run}; print(open('/proc/self/status').read().split('VmHWM:')[1].split()[0])"))
            / 1000
        )
        report(
            "peak memory of the process, for 10^8 jobs in one run",
            f"{peak:.0f} MB",
            "under 400 MB",
            peak < 400,
        )

    own, stats = (
        seconds(lambda name=name: python(f"import {name}"), 5) for name in ("queuekit", "scipy.stats")
    )
    report(
        "import queuekit, against scipy.stats",
        f"{own:.2f} s, {own / stats:.2f} ×",
        "at most 1 ×",
        own <= stats,
    )

"""Unequal servers: the kernels against SimPy, and the exact solutions at their size limits."""

import numpy as np
from harness import report, report_engines, seconds

import queuekit as qk


def system(rates, load=0.9, **more):
    return qk.HeterogeneousQueue(arrival_rate=load * sum(rates), service_rates=rates, **more)


def spread(servers):
    return np.geomspace(1, 10, servers)


for servers in (5, 500):
    for policy in ("fastest", "random"):
        report_engines(f"{servers} unequal servers, {policy}", system(spread(servers), policy=policy), 60)
report_engines("5 unequal servers, fastest, loss", system(spread(5), loss=True), 60)
report_engines("2 servers, threshold 3", system([5, 1], threshold=3), 60)

for what, action in {
    "exact, random, 500 servers": system(spread(500), policy="random").exact,
    "exact, random, 2,000 servers": system(spread(2000), policy="random").exact,
    "exact, fastest, 16 different rates": system(spread(16)).exact,
    "exact, fastest, 22 different rates": system(spread(22)).exact,
    "exact, fastest, two pools of 300": system([2] * 300 + [1] * 300).exact,
    "state probabilities, fastest, 16 different rates": lambda: system(spread(16)).exact().prob_in_system(8),
    "best threshold, rates 1,000 and 1": system([1000, 1], 0.5).best_threshold,
    "P(wait > t), threshold 200": lambda: system([5, 1], threshold=200).exact().wait_tail(1),
}.items():
    report(what, f"{1000 * seconds(action, repeats=1):,.1f} ms")

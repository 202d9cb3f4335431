"""The priority kernels against SimPy, and the exact methods against a simulation."""

from harness import report, report_engines, seconds

import queuekit as qk

ward = qk.PriorityQueue(arrival_rates={"high": 1.2, "low": 1.5}, service_rate=1, servers=3)
by_size = qk.Queue(arrival_rate=0.9, service_rate=1, discipline="sjf")

report_engines("Two classes on M/M/3 at load 0.9", ward, 60)
report_engines("The same, preemptive", ward.replace(preemptive=True), 60)
report_engines("Shortest job first on M/M/1 at load 0.9", by_size, 60)

for what, model, measure in [
    ("The low class's 99% wait", ward, lambda result: result.by_class["low"].wait_quantile(0.99)),
    ("The mean wait under shortest job first", by_size, lambda result: result.mean_wait),
]:
    exact = seconds(lambda model=model, measure=measure: measure(model.replace().exact()))
    simulated = seconds(lambda model=model, measure=measure: measure(model.simulate(seed=1)))
    report(f"{what}: exact, simulated", f"{1000 * exact:.1f} ms, {1000 * simulated:.0f} ms")

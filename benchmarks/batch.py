"""The batch kernel against SimPy, and the exact method against a simulation."""

from harness import report, report_engines, seconds

import queuekit as qk

ovens = qk.BatchQueue(arrival_rate=16, service_rate=1, servers=2, min_batch=5, max_batch=10)
large = qk.BatchQueue(arrival_rate=2475, service_rate=1, servers=5, min_batch=250, max_batch=500)

report_engines("M/M[5,10]/2 at load 0.8", ovens, 60)
exact, simulated = seconds(ovens.exact), seconds(lambda: ovens.simulate(seed=1))
report("The same: exact, simulated", f"{1000 * exact:.2f} ms, {1000 * simulated:.0f} ms")
exact, search = seconds(large.exact), seconds(large.best_min_batch)
report("M/M[250,500]/5 at load 0.99: exact, best minimum", f"{1000 * exact:.2f} ms, {1000 * search:.0f} ms")

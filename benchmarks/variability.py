"""Exact solutions with general times, and the kernels for parallel lines."""

from harness import report, report_engines, seconds

import queuekit as qk


def main():
    spread = qk.Hyperexponential(probabilities=[0.75, 0.25], means=[0.5, 2.5])
    for name, model, limit in [
        ("M/E5/10", qk.Queue(arrival_rate=9, service=qk.Erlang(k=5, mean=1), servers=10), 2),
        ("M/H2/100", qk.Queue(arrival_rate=90, service=spread, servers=100), None),
        ("M/D/1000", qk.Queue(arrival_rate=999, service=qk.Deterministic(value=1), servers=1000), None),
        (
            "D/M/1000",
            qk.Queue(interarrival=qk.Deterministic(value=1 / 990), service_rate=1, servers=1000),
            None,
        ),
        (
            "the shorter of two lines",
            qk.ParallelQueues(arrival_rate=1.8, service_rate=1, servers=2, routing="shortest"),
            None,
        ),
    ]:
        taken = seconds(model.exact)
        report(
            f"exact(), {name}",
            f"{1000 * taken:,.1f} ms",
            f"under {limit} s" if limit else "",
            not limit or taken < limit,
        )
    for routing in ("random", "round_robin", "shortest"):
        for servers in (4, 50):
            lines = qk.ParallelQueues(
                arrival_rate=0.9 * servers, service_rate=1, servers=servers, routing=routing
            )
            report_engines(f"{servers} parallel lines at load 0.9, {routing}", lines, 60)


if __name__ == "__main__":
    main()

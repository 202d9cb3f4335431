"""Timing for the benchmarks. Each prints a figure beside a peer's from the same run."""

import time


def seconds(action, repeats=3):
    """The best of a few runs, after one that compiles and warms up."""
    action()
    times = []
    for _ in range(repeats):
        began = time.perf_counter()
        action()
        times.append(time.perf_counter() - began)
    return min(times)


def jobs_per_second(model, engine, jobs):
    """Through `simulate`, with its statistics."""
    import warnings

    with warnings.catch_warnings(action="ignore"):  # A timing needs no warm-up.
        return (
            2
            * jobs
            / seconds(lambda: model.simulate(jobs=jobs, replications=2, warmup=0, seed=1, engine=engine))
        )


def report(what, figure, target="", met=True):
    print(f"{what:62} {figure:>26}   {target}{'' if met else '  MISSED'}", flush=True)


def report_engines(what, model, at_least):
    fast, reference = jobs_per_second(model, "fast", 1_000_000), jobs_per_second(model, "simpy", 15_000)
    ratio = fast / reference
    report(
        what, f"{fast / 1e6:.1f}M jobs/s, {ratio:.0f} × SimPy", f"at least {at_least} ×", ratio >= at_least
    )

"""Reading and fitting a long log, beside pandas reading the same file. Run: python benchmarks/logs.py"""

import tempfile
import tracemalloc
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
from harness import report, seconds

import queuekit as qk

SMALL, LARGE = 250_000, 1_000_000


def write_log(path, rows, untidy=False):
    desk = qk.Queue(
        arrival_rate=0.1,
        service=qk.Lognormal(mean=180, scv=1.5),
        servers=19,
        patience=qk.Exponential(mean=240),
    )
    trace = desk.trace(rows, seed=1)
    stamps = pd.Series(
        np.datetime64("2026-01-01T00:00:00") + trace.arrival.to_numpy().astype("timedelta64[s]")
    )
    table = trace[["service", "wait", "outcome"]].round(1).assign(arrival=stamps.astype(str))
    if untidy:
        text = table.arrival.str
        table["arrival"] = text[8:10] + "/" + text[5:7] + "/" + text[:4] + text[10:]
    table.to_csv(path, index=False, sep=";" if untidy else ",", decimal="," if untidy else ".")
    return path


def read_and_fit(path):
    return qk.fit(qk.read_log(path), servers=19)


def peak_megabytes(path):
    tracemalloc.start()
    read_and_fit(path)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak / 1e6


def main(folder):
    small, large = (write_log(folder / f"{rows}.csv", rows) for rows in (SMALL, LARGE))
    untidy = write_log(folder / "untidy.csv", LARGE, untidy=True)
    peer = seconds(lambda: pd.read_csv(large, parse_dates=["arrival"]), 1)
    short, long, messy = (seconds(lambda path=path: read_and_fit(path), 1) for path in (small, large, untidy))
    for what, time in (("ISO time stamps", long), ("day first, decimal commas", messy)):
        figure = f"{time:.1f} s, {time / peer:.1f} × read_csv"
        report(f"Read and fit a million rows, {what}", figure, "under 10 s", time < 10)
    report("Time for 4 times the rows", f"{long / short:.1f} ×", "at most 5 ×", long < 5 * short)
    less, more = peak_megabytes(small), peak_megabytes(large)
    report(
        "Peak memory for 4 times the rows",
        f"{more:.0f} MB, {more / less:.1f} ×",
        "at most 5 ×",
        more < 5 * less,
    )


if __name__ == "__main__":
    with (
        tempfile.TemporaryDirectory() as name,
        warnings.catch_warnings(action="ignore", category=qk.LogWarning),
    ):
        main(Path(name))

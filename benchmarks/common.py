"""What the benchmarks share. Every target is a ratio of two measurements from the same run."""

import csv
import os
import subprocess
import sys
import time
from pathlib import Path

import psutil

SHARED = Path(os.environ.get("OVUA_PUBLIC_DATA") or Path(__file__).resolve().parents[2] / "shared")
OVUA = [sys.executable, "-m", "ovua_cli"]

# Every comparison is on one core, in the plain scripts too.
os.environ["OPENBLAS_NUM_THREADS"] = "1"


def feeder(name):
    if not SHARED.is_dir():
        sys.exit("This benchmark needs the public feeders: set OVUA_PUBLIC_DATA.")
    listed = (
        row for file in ("index", "with_der") for row in rows(SHARED / "feeders" / f"{file}.csv")
    )
    row = next(row for row in listed if row["name"] == name)
    return SHARED / "feeders" / row["master"]


def fleet(name):
    return SHARED / "cases" / "inverters" / f"{name}.csv"


def rows(path):
    with path.open(newline="", encoding="utf-8") as stream:
        return list(csv.DictReader(stream))


def measure(command, repeats=1):
    """A command's least wall time in seconds, and the peak memory of its processes in MB."""
    best, peak = float("inf"), 0
    for _ in range(repeats):
        start = time.perf_counter()
        process = psutil.Popen(
            list(map(str, command)), stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL
        )
        while True:
            try:
                status = process.wait(0.05)
                break
            except psutil.TimeoutExpired:
                peak = max(peak, _resident(process))
        if status:
            sys.exit(f"Exit status {status} from {' '.join(map(str, command))}")
        best = min(best, time.perf_counter() - start)
    return best, peak / 2**20


def printed(command):
    return subprocess.run(command, capture_output=True, check=True, text=True).stdout


def python(code):
    return [sys.executable, "-c", code]


def report(what, value, target, *, at_least=False, note=""):
    met = value >= target if at_least else value <= target
    bound = "at least" if at_least else "at most"
    print(
        f"{what}: {value:.3g} ({bound} {target:g}: {'met' if met else 'MISSED'}) {note}", flush=True
    )


def _resident(process):
    try:
        return sum(each.memory_info().rss for each in (process, *process.children(recursive=True)))
    except psutil.Error:
        return 0

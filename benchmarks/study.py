"""The whole `ovua study` process on IEEE 8500, against a plain script that loads and solves it."""

import json
import random
import subprocess
import tempfile
from pathlib import Path

import common

PLAIN = """
import sys
sys.modules["pandas"] = None  # which the engine's package would otherwise import
import opendssdirect as dss
dss.Text.Command('Redirect "{master}"')
dss.Text.Command("Set maxiterations=200 maxcontroliter=100")
dss.Solution.Solve()
"""


def hundred_inverters(master, folder):
    """A table of 100 inverters of 50 kVA, at random three-phase buses of the primary."""
    command = [*common.OVUA, "check", str(master), "--out", str(folder), "--no-report", "--json"]
    assert json.loads(subprocess.run(command, capture_output=True, check=True).stdout)["converged"]
    rows = common.rows(folder / "map_buses.csv")
    primary = [
        r["bus"] for r in rows if r["three_phase"] == "True" and 12 < float(r["base_kv"]) < 13
    ]
    table = folder.with_suffix(".csv")
    table.write_text(
        "bus,kva\n" + "".join(f"{bus},50\n" for bus in random.Random(1).sample(primary, 100))
    )
    return table


def main(scratch):
    master = common.feeder("ieee8500_unbal")
    study = [*common.OVUA, "study", master, "--inverters"]
    ten, hundred = common.fleet("ieee8500"), hundred_inverters(master, scratch / "check")
    plain, _ = common.measure(common.python(PLAIN.format(master=master)), 3)
    for strategy in ("ovua-iterated", "coordinated"):
        seconds, megabytes = common.measure([*study, ten, "--strategy", strategy], 3)
        note = f"{seconds:.2f} s against {plain:.2f} s"
        common.report(f"{strategy}, study / plain script", seconds / plain, 3, note=note)
        common.report(f"{strategy}, memory in MB", megabytes, 1024)
        many, _ = common.measure([*study, hundred, "--strategy", strategy])
        common.report(f"{strategy}, 100 inverters / 10", many / seconds, 10)
    for limits in ("voltage", "voltage,thermal"):
        frozen, _ = common.measure([*study, ten, "--limits", limits], 2)
        taps, _ = common.measure([*study, ten, "--limits", limits, "--controls", "optimise"], 2)
        common.report(f"--controls optimise / frozen, --limits {limits}", taps / frozen, 5)
    bare, _ = common.measure([*study, ten, "--out", scratch / "bare", "--no-report"], 3)
    drawn, _ = common.measure([*study, ten, "--out", scratch / "drawn"], 3)
    common.report("study with report / without", drawn / bare, 1.5)
    common.report("report in MB", (scratch / "drawn" / "report.html").stat().st_size / 1e6, 10)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        main(Path(folder))

"""A study of 928 split-phase units, against `check` and against a tenth of them."""

import tempfile
from pathlib import Path

import common
import ovua_feeder

if __name__ == "__main__":
    master = common.feeder("smartds_p9udt12866")
    check, _ = common.measure([*common.OVUA, "check", master], 2)
    whole, memory = common.measure([*common.OVUA, "study", master, "--adopt", "all"], 2)
    common.report("study / check", whole / check, 10, note=f"{whole:.1f} s against {check:.1f} s")
    common.report("memory, MB", memory, 2000)

    # New units at zero output, at the same services.
    units = ovua_feeder.thevenin(master, adopt="all").inverters
    units = units[units["connection"] == "1ph"][["name", "bus", "kva"]]
    with tempfile.TemporaryDirectory() as folder:
        seconds = []
        for fleet in (units[::10], units):
            fleet.to_csv(table := Path(folder) / "fleet.csv", index=False)
            seconds.append(common.measure([*common.OVUA, "study", master, "--inverters", table])[0])
    note = f"{seconds[1]:.1f} s against {seconds[0]:.1f} s"
    common.report("ten times the units", seconds[1] / seconds[0], 20, note=note)

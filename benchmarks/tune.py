"""Tuning ten inverters on IEEE 8500, against a study of them."""

import common

if __name__ == "__main__":
    given = [common.feeder("ieee8500_unbal"), "--inverters", common.fleet("ieee8500")]
    for name, limits in (("guards on", []), ("no guards", ["--limits", "none"])):
        study, _ = common.measure([*common.OVUA, "study", *given, *limits], 2)
        tune, memory = common.measure([*common.OVUA, "tune", *given, *limits])
        note = f"{tune:.1f} s against {study:.1f} s, {memory:.0f} MB"
        common.report(f"tune / study, {name}", tune / study, 20, note=note)

"""Phase moves and advice on IEEE 8500, against a check of it."""

import common

if __name__ == "__main__":
    feeder = common.feeder("ieee8500_unbal")
    check, _ = common.measure([*common.OVUA, "check", feeder], 3)
    for command, target in (("rephase", 10), ("advise", 60)):
        seconds, memory = common.measure([*common.OVUA, command, feeder])
        note = f"{seconds:.1f} s against {check:.1f} s, {memory:.0f} MB"
        common.report(f"{command} / check", seconds / check, target, note=note)

"""Time for each scenario of a sweep against a plain OpenDSS loop, and how a sweep scales.

python benchmarks/sweep.py [scenario] [mild] [devices] [scaling]
"""

import contextlib
import random
import sys
import tempfile
import time
from dataclasses import replace
from pathlib import Path

import numpy as np
import opendssdirect
from scipy.stats import spearmanr
from threadpoolctl import threadpool_limits

import common
from ovua_feeder.api.inputs import read_inputs
from ovua_feeder.commands.sweep import run as sweep_run
from ovua_feeder.commands.sweep.scenarios import Scenario, SweepOptions
from ovua_feeder.inputs.events import FAULT_TYPES, Fault
from ovua_feeder.inputs.options import Relay, StudyOptions

OHMS = (0.01, 1.0)


def sample(subject, buses, three_phase=False):
    """Every fault type at both resistances on random buses, bus by bus as a sweep goes."""
    plan = sweep_run.plan(subject, StudyOptions(), SweepOptions(None, FAULT_TYPES, OHMS))
    if three_phase:
        plan.groups[:] = [group for group in plan.groups if group[1] == FAULT_TYPES]
    plan.groups[:] = random.Random(1).sample(plan.groups, buses)
    return list(plan)


def plain_loop(master, table, faults):
    """Move the Fault, solve, set the Isources, solve: seconds for each scenario."""
    opendssdirect.Basic.AllowChangeDir(False)
    dss = opendssdirect.NewContext()
    dss.Text.Command(f'Redirect "{master}"')
    dss.Text.Command("Set maxiterations=200 maxcontroliter=100 tolerance=1e-6")
    dss.Solution.Solve()
    dss.Text.Command("Set ControlMode=Off")
    amps = {}
    for row in common.rows(table):
        dss.Circuit.SetActiveBus(row["bus"])
        amps[row["name"]] = 0.5 * float(row["kva"]) / (3 * dss.Bus.kVBase())
        dss.Text.Command(
            f"New Isource.{row['name']} bus1={row['bus']} phases=3 sequence=neg amps=0"
        )
    dss.Text.Command(f"New Fault.moving phases=1 bus1={faults[0][0]}")
    start = time.process_time()
    for bus, phases, ohms in faults:
        fault = Fault(bus, phases, ohms)
        nodes = [str(node) for node in fault.nodes]
        one, other = (nodes, ["0"] * len(nodes)) if fault.grounded else (nodes[:1], nodes[1:])
        ends = f"bus1={bus}.{'.'.join(one)} bus2={bus}.{'.'.join(other)}"
        dss.Text.Command(f"Edit Fault.moving phases={len(one)} {ends} r={ohms}")
        for share in (0, 1):
            for name, size in amps.items():
                dss.Isource.Name(name)
                dss.Isource.Amps(share * size)
                dss.Isource.AngleDeg(90)
            dss.Solution.Solve()
    return (time.process_time() - start) / len(faults)


def ours(subject, faults, screen):
    """Seconds for each scenario, and each one's VUF afterwards."""
    handle = sweep_run.Handler(subject, StudyOptions(), dynamic=False)
    scenarios = [Scenario(0, *fault, ("coordinated",), screen) for fault in faults]
    handle(scenarios[0])
    start = time.process_time()
    after = [handle(scenario)[0].vuf_after_pct for scenario in scenarios]
    return (time.process_time() - start) / len(faults), np.array(after, float)


def scenario():
    for name, table, buses, three_phase, target in (
        ("ieee123", "ieee123", 60, False, 3),
        ("ieee123", "ieee123_storage", 60, False, 3),
        ("ieee8500_unbal", "ieee8500", 50, False, 0.5),
        ("ieee8500_unbal", "ieee8500", 20, True, 0.5),
    ):
        master, fleet = common.feeder(name), common.fleet(table)
        subject, what = (
            read_inputs(master, fleet),
            f"{table}, {'three-phase' if three_phase else 'all'} buses",
        )
        faults = sample(subject, buses, three_phase)
        plain = plain_loop(master, fleet, faults)
        each, after = ours(subject, faults, screen=False)
        note = f"{1e3 * each:.2f} ms against {1e3 * plain:.2f} ms, {len(faults)} faults"
        common.report(f"{what}, scenario / plain loop", each / plain, target, note=note)
        if name == "ieee8500_unbal":
            each, estimates = ours(subject, faults, screen=True)
            common.report(f"{what}, --screen / plain loop", each / plain, 0.05)
            rank = spearmanr(after, estimates, nan_policy="omit").statistic
            note = f"median error {np.nanmedian(np.abs(after - estimates)):.2f} points"
            common.report(f"{what}, rank correlation", rank, 0.99, at_least=True, note=note)


def mild():
    """Resistances of 0.5 to 10 Ω on the primary, and no storage: the dearest faults to optimise."""
    for name, table, buses, target in (
        ("ieee123", "ieee123", 30, 4),
        ("ieee8500_unbal", "ieee8500", 16, 0.4),
    ):
        master, fleet = common.feeder(name), common.fleet(table)
        subject = read_inputs(master, fleet)
        draw = random.Random(2)
        faults = [
            (bus, phases, round(0.5 * 20 ** draw.random(), 2))
            for bus, phases, ohms in sample(subject, buses, three_phase=True)
            if ohms == OHMS[0]
        ]
        plain = plain_loop(master, fleet, faults)
        each, _ = ours(subject, faults, screen=False)
        note = f"{1e3 * each:.2f} ms against {1e3 * plain:.2f} ms, {len(faults)} faults"
        common.report(f"{table}, mild scenario / plain loop", each / plain, target, note=note)


def devices():
    """Fifty relays, on every other line, with three pickups each."""
    subject = read_inputs(common.feeder("ieee123"), common.fleet("ieee123"))
    pickups = (("phase", 600.0), ("ground", 200.0), ("i2", 150.0))
    relays = tuple(Relay(f"r{line}", f"line.l{line}", pickups) for line in range(1, 101, 2))
    faults = sample(subject, 40)
    bare, watched = (
        min(ours(replace(subject, relays=each), faults, screen=False)[0] for _ in range(2))
        for each in ((), relays)
    )
    note = f"{1e3 * watched:.2f} ms against {1e3 * bare:.2f} ms"
    common.report("fifty devices against none", watched / bare, 1.2, note=note)


def scaling():
    command = [
        *common.OVUA,
        "sweep",
        common.feeder("ieee123"),
        "--inverters",
        common.fleet("ieee123"),
    ]
    many = ",".join(f"{0.01 * (1 + step):.2f}" for step in range(10))
    with tempfile.TemporaryDirectory() as folder:

        def run(name, ohms, jobs):
            out = Path(folder) / name
            return common.measure([*command, "--ohms", ohms, "--jobs", jobs, "--out", out])

        few, lots, shared = run("few", "0.05", 1), run("lots", many, 1), run("shared", many, 2)
    common.report("ten times the scenarios, time", lots[0] / few[0], 11)
    common.report("ten times the scenarios, memory", lots[1] / few[1], 1.2)
    note = f"{lots[0]:.1f} s against {shared[0]:.1f} s"
    common.report("two jobs against one", lots[0] / shared[0], 1.7, at_least=True, note=note)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch, contextlib.chdir(scratch), threadpool_limits(1):
        for part in (scenario, mild, devices, scaling):
            if part.__name__ in sys.argv or len(sys.argv) == 1:
                part()

"""What users wait longest for: whole-feeder hosting, mild faults, and a notebook's loop.

python benchmarks/waiting.py [supported] [acting] [screen] [again]
"""

import contextlib
import random
import sys
import tempfile
import time

import numpy as np
import opendssdirect
from threadpoolctl import threadpool_limits

import common
import ovua_feeder
from ovua_feeder.api.inputs import read_inputs
from ovua_feeder.commands.hosting import run as hosting_run
from ovua_feeder.commands.hosting.sites import HostingOptions, Site
from ovua_feeder.inputs.options import StudyOptions

QUESTION = HostingOptions(("vuf", "voltage", "thermal"), 10_000.0, 1.0, 100.0, 3.0)

AGAIN = """
import time, ovua_feeder
from ovua_feeder import Inverter
for kva in (300, 200, 250, 150):
    start = time.perf_counter()
    ovua_feeder.study("rural", inverters=Inverter("t12", kva))
    print(time.perf_counter() - start)
"""


def primary_sites(inputs, count, least_kv):
    """Random single-phase sites of the primary."""
    names, base = hosting_run.plan(inputs, StudyOptions(), QUESTION, None)
    kv = base.tables["map_buses"].set_index("bus")["base_kv"]
    sites = [it for it in names if "." in it and least_kv < kv[it.partition(".")[0]] < 20]
    return sorted(random.Random(1).sample(sites, count), key=names.index)


def seconds_a_site(inputs, options, sites):
    handle = hosting_run.Handler(inputs, options, QUESTION)
    start = time.process_time()
    rows = [handle(Site(0, site, ("coordinated",)))[0] for site in sites]
    return (time.process_time() - start) / len(sites), rows


def plain_search(master, sites):
    """Bisect each site in ten edits and solves, reading the voltages."""
    opendssdirect.Basic.AllowChangeDir(False)
    dss = opendssdirect.NewContext()
    run = dss.Text.Command
    run(f'Redirect "{master}"')
    run("Set maxiterations=200 maxcontroliter=100 tolerance=1e-6")
    run("Solve")
    run("Set ControlMode=Off")
    run(f"New Generator.plant phases=1 bus1={sites[0]} kv=7.2 kw=1 pf=1")
    start = time.process_time()
    for site in sites:
        low, high = 0.0, 2000.0
        for _ in range(10):
            run(f"Edit Generator.plant bus1={site} kw={(kw := (low + high) / 2)}")
            dss.Solution.Solve()
            low, high = (low, kw) if max(dss.Circuit.AllBusMagPu()) > 1.055 else (kw, high)
    return (time.process_time() - start) / len(sites)


def supported():
    master = common.feeder("ieee8500_unbal")
    inputs = read_inputs(master, common.fleet("ieee8500"))
    sites = primary_sites(inputs, 40, 12)
    plain, (ours, _) = plain_search(master, sites), seconds_a_site(inputs, StudyOptions(), sites)
    note = f"{ours:.3f} s against {plain:.3f} s"
    common.report("a supported site of IEEE 8500 / plain search", ours / plain, 0.3, note=note)


def acting():
    inputs = read_inputs(common.feeder("ieee123"), common.fleet("ieee123"))
    sites = primary_sites(inputs, 12, 4)
    frozen, act = (
        seconds_a_site(inputs, StudyOptions(controls=each), sites)[0] for each in ("frozen", "act")
    )
    note = f"{act:.3f} s against {frozen:.3f} s"
    common.report("a site of IEEE 123, act / frozen", act / frozen, 15, note=note)


def screen():
    master = common.feeder("ieee8500_unbal")
    check, _ = common.measure([*common.OVUA, "check", master], 2)
    seconds, memory = common.measure([*common.OVUA, "hosting", master, "--screen"])
    note = f"{seconds:.1f} s against {check:.1f} s, {memory:.0f} MB"
    common.report("hosting --screen of IEEE 8500 / check", seconds / check, 20, note=note)
    every = list(hosting_run.plan(read_inputs(master, ()), StudyOptions(), QUESTION, None)[0])
    sites = random.Random(1).sample(every, 150)
    estimated, solved = (
        ovua_feeder.hosting(master, sites=sites, screen=each).hosting["kw_without"]
        for each in (True, False)
    )
    near = np.mean(np.abs(estimated - solved) <= 0.1 * solved)
    common.report("share of estimates within 10%", near, 0.9, at_least=True)


def again():
    first, *later = map(float, common.printed(common.python(AGAIN)).split())
    note = f"{np.median(later):.3f} s against {first:.2f} s"
    common.report("a further Python call / the first", np.median(later) / first, 0.1, note=note)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch, contextlib.chdir(scratch), threadpool_limits(1):
        for part in (supported, acting, screen, again):
            if part.__name__ in sys.argv or len(sys.argv) == 1:
                part()

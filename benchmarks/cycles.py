"""The cost of one simulated cycle on IEEE 8500, as ratios measured within this run.

    python benchmarks/cycles.py

The yardstick is plain OpenDSS in a second engine: set the Isources to a cycle's currents, and
solve from the cycle before, to the same tolerance. Only its `Solve` is timed, and Y is never
rebuilt. Ours is the whole loop, with the controllers and the solves at the start.
"""

import contextlib
import csv
import os
import sys
import tempfile
import time
from collections.abc import Callable
from pathlib import Path

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

import numpy as np

from ovua_feeder import Inverter, strategies
from ovua_feeder.api.inputs import read_inputs
from ovua_feeder.commands.shared.opening import open_feeder
from ovua_feeder.commands.simulate.run import simulate
from ovua_feeder.dynamics import controllers
from ovua_feeder.dynamics.options import SimulationOptions
from ovua_feeder.dynamics.stepper import TOLERANCE
from ovua_feeder.dynamics.trajectory import Trajectory
from ovua_feeder.grid.edits.isources import isource_names
from ovua_feeder.grid.edits.replay import Replay
from ovua_feeder.grid.engine import Engine
from ovua_feeder.inputs.events import Event, Fault
from ovua_feeder.inputs.options import FeederInputs, StudyOptions
from ovua_feeder.judge.problems import problem_of
from ovua_feeder.optimise.problem import DispatchProblem

SHARED = Path(__file__).resolve().parents[2] / "shared"
EVENT = Event(Fault("m1047497", "ag", 5))
PLAN = SimulationOptions(trigger_pu=None)
STRATEGIES = ("coordinated", "adaptive", "ovua")
REPEATS = 3
MOST_SOLVES = 1.5
MOST_GROWTH = 2.0


def main() -> int:
    if not SHARED.is_dir():
        print(f"The feeders are not at {SHARED}.", file=sys.stderr)
        return 2
    with (SHARED / "feeders" / "index.csv").open(newline="", encoding="utf-8") as stream:
        (row,) = (row for row in csv.DictReader(stream) if row["name"] == "ieee8500_unbal")
    subject = read_inputs(
        SHARED / "feeders" / row["master"], SHARED / "cases" / "inverters" / "ieee8500.csv"
    )
    ten = problem_for(subject)
    hundred = problem_for(FeederInputs(subject.model, spread_out(ten, 100)))

    met = True
    print(f"IEEE 8500, {EVENT}, {PLAN.cycles} cycles; processor time, best of {REPEATS}")
    for name in STRATEGIES:
        few, many = runner(ten, name), runner(hundred, name)
        run = few()
        jobs = (timed(few), timed(many), plain_opendss(ten, run))
        ours_s, many_s, plain_s = np.min([[job() for job in jobs] for _ in range(REPEATS)], axis=0)
        print(f"{name} ({run.ending.verdict}): {1000 * ours_s / PLAN.cycles:.2f} ms a cycle")
        for what, ratio, most in (
            ("one cycle / one warm OpenDSS solve", ours_s / plain_s, MOST_SOLVES),
            ("a hundred inverters / ten", many_s / ours_s, MOST_GROWTH),
        ):
            print(
                f"  {what:36}{ratio:5.2f}  at most {most}: {'met' if ratio <= most else 'MISSED'}"
            )
            met &= bool(ratio <= most)
    return 0 if met else 1


def problem_for(subject: FeederInputs) -> DispatchProblem:
    return problem_of(open_feeder(subject), StudyOptions(event=EVENT))


def spread_out(problem: DispatchProblem, count: int) -> tuple[Inverter, ...]:
    """The same total rating, on `count` buses of the fleet's voltage level."""
    buses = problem.network.buses
    names = buses.named(buses.three_phase & np.isclose(buses.base, problem.fleet.volts[0]))
    places = np.linspace(0, len(names) - 1, count).astype(int)
    return tuple(Inverter(names[place], problem.fleet.kva.sum() / count) for place in places)


def runner(problem: DispatchProblem, name: str) -> Callable[[], Trajectory]:
    """Set-points and impedances are found once, outside the timing: they are no part of a cycle."""
    found = None if name in controllers.names() else strategies.find(name).dispatch(problem)
    simulate(problem, name, found, SimulationOptions(cycles=1))
    return lambda: simulate(problem, name, found, PLAN)


def timed(job: Callable[[], object]) -> Callable[[], float]:
    def seconds() -> float:
        start = time.process_time()
        job()
        return time.process_time() - start

    return seconds


def plain_opendss(problem: DispatchProblem, run: Trajectory) -> Callable[[], float]:
    feeder, engine = problem.feeder, Engine()
    model = feeder.engine.journal[: feeder.model_commands]
    options = f"Set maxiterations=2000 tolerance={TOLERANCE}"
    for command in (
        *model,
        *Replay.of(feeder, problem.case, problem.before.flow).commands,
        options,
        "Solve",
    ):
        engine.run(command)
    sources, solve = engine.dss.Isource, timed(engine.dss.Solution.Solve)

    def one_cycle(row: int) -> float:
        amps = problem.fleet.conductor_amps(run.currents[row])[:, :3].ravel()
        for name, each in zip(isource_names(problem.fleet), amps, strict=True):
            sources.Name(name)
            sources.Amps(abs(each))
            sources.AngleDeg(np.angle(each, deg=True))
        seconds = solve()
        if not engine.dss.Solution.Converged():
            raise RuntimeError(f"Plain OpenDSS did not converge in cycle {row - 1}.")
        return seconds

    def all_cycles() -> float:
        one_cycle(1)
        return sum(one_cycle(row) for row in range(1, run.cycles + 1))

    return all_cycles


if __name__ == "__main__":
    # The loader writes a model's data files to the working directory.
    with tempfile.TemporaryDirectory() as scratch, contextlib.chdir(scratch):
        status = main()
    sys.exit(status)

"""The steps of a model's load shapes, as conditions that a plan is judged under."""

from collections.abc import Iterable, Iterator, Sequence
from copy import copy
from dataclasses import replace
from functools import partial
from itertools import repeat
from typing import NamedTuple

import numpy as np

from ovua_feeder.common.heartbeat import heartbeat
from ovua_feeder.common.wording import time_of_run
from ovua_feeder.errors import Notice, SolveError, counted, listing
from ovua_feeder.grid.control.clock import Clock
from ovua_feeder.grid.feeder import Feeder
from ovua_feeder.grid.loading.adoption import present_output
from ovua_feeder.grid.survey import edit
from ovua_feeder.inputs.operating_point import OperatingPoint
from ovua_feeder.inputs.options import StudyOptions
from ovua_feeder.judge.conditions import State
from ovua_feeder.judge.profiled_output import ProfiledOutput
from ovua_feeder.judge.solver import Solver
from ovua_feeder.judge.timeline import script_notices, step_notices, timeline
from ovua_feeder.results.warning_codes import Code
from ovua_feeder.theory.arrays import Complex

_LEAST_STEPS = 96
"""A sample is never smaller than a day of quarter hours."""


class Output(NamedTuple):
    """What a fleet has to deliver at one time, per unit."""

    pu: Complex
    charge: Sequence[str] = ()
    """Commands that give each battery that was taken over its stored energy at that time."""


class Steps:
    """By default every step there is. The feeder must be `disarmed`, and at its snapshot."""

    def __init__(
        self,
        feeder: Feeder,
        steps: int | None = None,
        step_s: float | None = None,
        *,
        controls_act: bool = True,
    ) -> None:
        self._controls_act, self._nodes = controls_act, feeder.network.size
        self.timeline = line = timeline(feeder.shapes, feeder.inputs.profiles, steps, step_s)
        self.times_s: Sequence[float] = (
            np.arange(1, line.count + 1) * line.step_s / line.substeps
        ).tolist()
        self.notices = step_notices(feeder.shapes, line) if feeder.shapes else []
        if feeder.model.time_mode and steps is None and step_s is None:
            self.notices += script_notices(feeder.model.time_mode, line)
        self.notices += self._constant_output(feeder)
        self._passes, self._done = 0, 0
        self._outputs: list[Output] = []

    def at(self, times_s: Sequence[float]) -> "Steps":
        """The same run, through these times alone."""
        other = copy(self)
        other.times_s, other._outputs, other._done = times_s, [], 0
        return other

    def sampled(self, node_steps: int, random: np.random.Generator | None = None) -> "Steps":
        """Every step or, if nodes times steps would pass `node_steps`, a seeded sample."""
        count, most = len(self.times_s), max(node_steps // self._nodes, _LEAST_STEPS)
        if count <= most:
            return self
        chosen = (random or np.random.default_rng(0)).choice(self.times_s, most, replace=False)
        other = self.at(np.sort(chosen).tolist())
        text = (
            f"Only {most:,} of the model's {count:,} steps were solved, drawn at random, so a "
            "worse one may exist. `ovua timeseries` solves them all."
        )
        other.notices = [*self.notices, Notice(Code.STEPS_SAMPLED, text)]
        return other

    def with_progress(self, passes: int = 1) -> "Steps":
        """For so many runs of one fleet, which share its output and one count of progress."""
        other = self.at(self.times_s)
        other._passes = passes
        return other

    def states(self, feeder: Feeder, solver: Solver) -> Iterator[State]:
        outputs: Iterable[Output] = self._outputs or self._fleet_outputs(feeder)
        if self._passes > 1:
            outputs = self._outputs = list(outputs)
        for state in self._walk(feeder, solver, outputs):
            yield state
            if self._passes:
                self._done += 1
                heartbeat(self._done // self._passes, len(self.times_s))

    def _walk(self, feeder: Feeder, solver: Solver, outputs: Iterable[Output]) -> Iterator[State]:
        line, v = self.timeline, feeder.settled
        clock = Clock(feeder, feeder.shapes, line.substep_s)
        for seconds, output in zip(self.times_s, outputs, strict=True):
            feeder.fleet.output = output.pu
            clock.begin(seconds, v)
            try:
                solved = solver.solve_step(v, controls_act=self._controls_act)
            except SolveError as error:
                where = f"At step {line.step_at(seconds):,} ({time_of_run(seconds)})"
                raise SolveError(error.code, f"{where}: {error.message}") from None
            v = solved.flow.v
            when = OperatingPoint(feeder.point.load_scale, round(seconds / 3600, 9))
            yield State(when, *solved, partial(clock.stopped, v, output.charge))
            clock.end(v)

    def _fleet_outputs(self, feeder: Feeder) -> Iterator[Output]:
        fleet, profiled = feeder.fleet, ProfiledOutput(feeder, self.timeline)
        profiled.require_cover(max(self.times_s))
        nameplate = fleet.output
        adopted = {
            place: member.replaces.element
            for place, member in enumerate(fleet.members)
            if member.replaces and place not in profiled.columns
        }
        own = self._model_outputs(feeder, adopted) if adopted else repeat(({}, []))
        for seconds, (delivered, charge) in zip(self.times_s, own, strict=False):
            kva, output = delivered | profiled.at(seconds), nameplate.copy()
            output[list(kva)] = np.array(list(kva.values())) / fleet.kva[list(kva)]
            yield Output(output, charge)

    def _model_outputs(
        self, feeder: Feeder, elements: dict[int, str]
    ) -> Iterator[tuple[dict[int, complex], list[str]]]:
        """What the elements that were taken over deliver and store, when the model runs them."""
        whole = Feeder(replace(feeder.inputs, inverters=(), adopt=None), disarmed=True)
        dss, solver = whole.engine.dss, Solver(whole, None, StudyOptions())
        for state in self._walk(
            whole, solver, repeat(Output(whole.fleet.output), len(self.times_s))
        ):
            whole.kernel.load_currents(state.flow.v)
            kva, charge = {}, []
            for place, element in elements.items():
                dss.Circuit.SetActiveElement(element)
                kva[place] = present_output(dss)
                if element.startswith("storage."):
                    charge.append(edit(element, f"kwhstored={dss.Properties.Value('kwhstored')}"))
            yield kva, charge

    def _constant_output(self, feeder: Feeder) -> list[Notice]:
        """An inverter that was given with an output has no shape to follow."""
        profiled = ProfiledOutput(feeder, self.timeline).columns
        steady = [
            member.inverter.name
            for place, member in enumerate(feeder.fleet.members)
            if member.inverter.kw and not member.replaces and place not in profiled
        ]
        text = (
            f"The output of {counted(len(steady), 'inverter')} ({listing(steady)}) is the same at "
            "every hour, by night too. --profiles gives it a course."
        )
        return [Notice(Code.CONSTANT_OUTPUT, text)] if steady else []

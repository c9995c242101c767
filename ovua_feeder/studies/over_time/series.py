"""One pass after another through a feeder's time steps, without or with support."""

import re
from collections.abc import Iterable, Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ovua_feeder.common.heartbeat import heartbeat
from ovua_feeder.common.wording import time_of_run
from ovua_feeder.errors import InputError, Notice, SolveError, counted, listing, suggest
from ovua_feeder.grid.control.clock import Clock
from ovua_feeder.grid.control.control_loop import refresh_loads, run_controls
from ovua_feeder.grid.feeder import Feeder
from ovua_feeder.grid.loading.adoption import present_output
from ovua_feeder.grid.powerflow.case import Case, Flow
from ovua_feeder.inputs.options import FeederInputs, StudyOptions
from ovua_feeder.strategies._strategy import Strategy
from ovua_feeder.studies.common import monitoring_for
from ovua_feeder.studies.controls import dispatch_while_acting
from ovua_feeder.studies.over_time.stepwise_dispatch import StepwiseDispatch
from ovua_feeder.studies.over_time.timeline import script_notices, step_notices, timeline
from ovua_feeder.theory.arrays import Complex

_TOLERANCE = 1e-6
"""Of each step's power flow, per unit: 0.0001 points of VUF."""


class Step(NamedTuple):
    """A solved step. The feeder stands as it was solved until the next one is asked for."""

    seconds: float
    flow: Flow
    rested: bool
    """Whether the model's controls came to rest."""
    settled: bool
    """Whether the strategy's own search did."""


class Series:
    """A feeder and the steps to take it through. Each pass starts again from the base case."""

    def __init__(
        self,
        inputs: FeederInputs,
        options: StudyOptions,
        steps: int | None = None,
        step_s: float | None = None,
    ) -> None:
        self.feeder = feeder = Feeder(inputs, disarmed=True)
        self.options, self.monitoring = options, monitoring_for(feeder, options)
        self.shapes, self.profiles = feeder.shapes, inputs.profiles
        self.timeline = timeline(self.shapes, self.profiles, steps, step_s)
        self._of_steps = step_notices(self.shapes, self.timeline) if self.shapes else []
        if inputs.model.time_mode and steps is None and step_s is None:
            self._of_steps += script_notices(inputs.model.time_mode, self.timeline)
        self._inputs, self._nameplate, self._used = inputs, feeder.fleet.output, False
        columns = self.profiles.kw.items() if self.profiles else ()
        self._columns = {_column(feeder, name): kw for name, kw in columns}
        if len(self._columns) < len(columns):
            raise InputError("bad-table", "--profiles: two columns name the same inverter.")
        self._adopted = {
            place: member.replaces.element
            for place, member in enumerate(feeder.fleet.members)
            if member.replaces and place not in self._columns
        }
        self.stored_kwh: dict[str, str] = {}
        """The energy in each battery that was taken over, at the last time that `outputs` gave."""
        self.done, self.total, self.passes = 0, 0, 1
        """For the progress that is shown, which counts each of the `total` steps once."""

    def times(self) -> Iterator[float]:
        """Every substep of the timeline, in seconds."""
        line = self.timeline
        self.require_profiles(line.span_s)
        return (count * line.step_s / line.substeps for count in range(1, line.count + 1))

    def require_profiles(self, until_s: float) -> None:
        profiles, line = self.profiles, self.timeline
        if profiles is not None and profiles.times_s is not None:
            profiles.require_cover(min(line.substep_s, until_s), until_s)
        elif profiles is not None and self._row(until_s) >= profiles.rows:
            text = f"The profiles end before {time_of_run(until_s)}."
            raise InputError("profile-length", text)

    def outputs(self, times: Iterable[float]) -> Iterator[tuple[float, Complex]]:
        """Each time, with what the fleet has to deliver then, per unit."""
        kva = self.feeder.fleet.kva
        own = self._own_outputs(times) if self._adopted else ((each, {}) for each in times)
        for seconds, kva_out in own:
            if self._columns:
                row = self._row(seconds)
                kva_out |= {place: kw[row] for place, kw in self._columns.items()}
            output = self._nameplate.copy()
            output[list(kva_out)] = np.array(list(kva_out.values())) / kva[list(kva_out)]
            yield seconds, output

    def walk(
        self, outputs: Iterable[tuple[float, Complex]], strategy: Strategy | None = None
    ) -> Iterator[Step]:
        """With no `strategy`, the inverters only deliver their output."""
        feeder = self.feeder
        if self._used:
            feeder.fleet.output = self._nameplate
            feeder.reset()
        self._used, v = True, feeder.settled
        self.clock = Clock(feeder, self.shapes, self.timeline.substep_s)
        case = feeder.case(tolerance=_TOLERANCE)
        support = None
        if strategy is not None:
            support = StepwiseDispatch(feeder, case, self.monitoring, self.options, strategy)
        for seconds, feeder.fleet.output in outputs:
            self.clock.begin(seconds, v)
            flow, rested = self._solve(feeder, case, seconds, v, support)
            yield Step(seconds, flow, rested, support is None or support.converged)
            self.clock.end(v := flow.v)
            self.done += 1
            heartbeat(self.done // self.passes, self.total)

    def notices(self) -> list[Notice]:
        """Of the choice of steps, and of inverters with an output but no shape to follow."""
        fleet = self.feeder.fleet
        steady = [
            member.inverter.name
            for place, member in enumerate(fleet.members)
            if member.inverter.kw and not member.replaces and place not in self._columns
        ]
        text = (
            f"The output of {counted(len(steady), 'inverter')} ({listing(steady)}) is the same at "
            "every hour, by night too. --profiles gives it a course."
        )
        return self._of_steps + ([Notice("constant-output", text)] if steady else [])

    def _solve(
        self,
        feeder: Feeder,
        case: Case,
        seconds: float,
        start: Complex,
        support: StepwiseDispatch | None = None,
    ) -> tuple[Flow, bool]:
        acting = self.options.controls == "act" and feeder.has_controls
        try:
            if acting and (support is None or support.follows_voltage):
                return run_controls(feeder, support or case.unsupported, start)
            refresh_loads(feeder)
            return dispatch_while_acting(feeder, case, support or case.unsupported, start, acting)
        except SolveError as error:
            when = f"At step {self.timeline.step_at(seconds):,} ({time_of_run(seconds)})"
            raise SolveError(error.code, f"{when}: {error.message}") from None

    def _own_outputs(self, times: Iterable[float]) -> Iterator[tuple[float, dict[int, complex]]]:
        """What the elements that were taken over deliver, when the untouched model runs them."""
        whole = Feeder(replace(self._inputs, inverters=(), adopt=None), disarmed=True)
        clock, dss = Clock(whole, self.shapes, self.timeline.substep_s), whole.engine.dss
        case, v = whole.case(tolerance=_TOLERANCE), whole.settled
        for seconds in times:
            clock.begin(seconds, v)
            v = self._solve(whole, case, seconds, v)[0].v
            whole.kernel.load_currents(v)
            kva_out = {}
            for place, element in self._adopted.items():
                dss.Circuit.SetActiveElement(element)
                kva_out[place] = present_output(dss)
                if element.startswith("storage."):
                    self.stored_kwh[element] = dss.Properties.Value("kwhstored")
            clock.end(v)
            yield seconds, kva_out

    def _row(self, seconds: float) -> int:
        assert self.profiles is not None
        if self.profiles.times_s is not None:
            return int(self.profiles.rows_at(np.array([seconds]))[0])
        row = self.timeline.step_at(seconds) - 1
        return row if row >= 0 else self.profiles.rows - 1


def _column(feeder: Feeder, name: str) -> int:
    names = [each.casefold() for each in feeder.fleet.names]
    if name.casefold() not in names:
        # Solar Farm is solar_farm, if no other inverter could be meant.
        loose = [re.sub(r"[\s_-]+", "_", each.strip()) for each in (name.casefold(), *names)]
        if loose.count(loose[0]) == 2:
            return loose.index(loose[0], 1) - 1
        hint = suggest(name.casefold(), names)
        raise InputError("unknown-inverter", f'--profiles: no inverter is named "{name}".{hint}')
    return names.index(name.casefold())

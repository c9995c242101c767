"""The feeder as it is: the base case that each remedy starts from and is compared with."""

from collections.abc import Callable
from dataclasses import replace

from ovua_feeder.commands.advise.proposal import Judged
from ovua_feeder.errors import InputError
from ovua_feeder.grid.feeder import Feeder
from ovua_feeder.grid.loading import adoption
from ovua_feeder.inputs.operating_point import OperatingPoint
from ovua_feeder.inputs.options import AdviceOptions, FeederInputs, StudyOptions
from ovua_feeder.judge.conditions import Conditions, Snapshot, State
from ovua_feeder.judge.evaluate import evaluate
from ovua_feeder.judge.hours import NODE_STEPS, point_of
from ovua_feeder.judge.outcome import Outcome
from ovua_feeder.judge.plan import Plan
from ovua_feeder.judge.problems import monitoring_for
from ovua_feeder.judge.steps import Steps
from ovua_feeder.limits import limit_names


class Diagnosis:
    """A model as it is, over every step of its shapes or else at its snapshot.

    The remedies share its one feeder. Each takes that where it needs it, by `at`, and may leave it
    there.
    """

    def __init__(
        self, feeder: Feeder, inputs: FeederInputs, options: StudyOptions, asked: AdviceOptions
    ) -> None:
        self.feeder, self.inputs, self.options, self.asked = feeder, inputs, options, asked
        self.kept_limits = (
            tuple(limit_names()) if options.limits.guards is None else options.limits.guards
        )
        """Those that a remedy may not break."""
        self.best: dict[str, Judged] = {}
        """What became of each remedy that has been tried, by its name."""
        self.last: Judged | None = None
        """What became of the last proposal."""
        feeder = self.at(inputs.point)
        monitored = monitoring_for(feeder, options).unbalance
        self.nameplate_vuf_pct, highest = monitored.worst(feeder.settled)[0], -1.0
        self.steps = Steps(feeder).sampled(NODE_STEPS) if feeder.shapes else None
        self.conditions: Conditions = self.steps or Snapshot()
        self.worst: OperatingPoint = inputs.point
        """The step with the highest VUF, or the snapshot."""

        def keep_the_worst(state: State) -> None:
            nonlocal highest
            if self.steps and state.vuf_pct > highest:
                highest, self.worst = state.vuf_pct, point_of(feeder, self.steps, state)

        self.base = self.evaluate(Plan(), self.conditions, keep_the_worst)

    def at(self, point: OperatingPoint, adopt: str | None = None) -> Feeder:
        """The feeder at the snapshot `inputs.point`, or at an hour of its run without support."""
        self.feeder.go_to(replace(self.inputs, point=point, adopt=adopt), disarmed=True)
        return self.feeder

    def at_hour(self, hours: float | None, plan: Plan | None = None) -> Feeder:
        """Where a run without support stands then, with any `plan`'s edits and inverters."""
        plan, point = plan or Plan(), self.worst

        def keep_the_hour(state: State) -> None:
            nonlocal point
            if self.steps and state.when.hours == hours:
                point = point_of(self.feeder, self.steps, state)

        if self.steps and hours and (plan.edits or hours != point.hours):
            until_then = [each for each in self.steps.times_s if round(each / 3600, 9) <= hours]
            self.evaluate(Plan(edits=plan.edits), self.steps.at(until_then), keep_the_hour)
        self.feeder.go_to(replace(plan.applied_to(self.inputs), point=point), disarmed=True)
        return self.feeder

    def after(self, plan: Plan) -> "Diagnosis":
        """Of the feeder with this plan's edits made."""
        return Diagnosis(self.feeder, plan.applied_to(self.inputs), self.options, self.asked)

    def evaluate(
        self, plan: Plan, conditions: Conditions, each: Callable[[State], object] | None = None
    ) -> Outcome:
        """Every limit is measured, whichever of them a remedy must keep."""
        feeder, limits = self.at(self.inputs.point), self.options.limits
        every = replace(limits, guards=tuple(limit_names()))
        monitor = self.options.monitor
        return evaluate(
            feeder, plan, conditions, limits, monitor=monitor, measured=every, each=each
        )

    def own_inverters(self) -> list[adoption.Unit]:
        """Those of the model that may give support. Raises an `InputError` if there are none."""
        feeder = self.at(self.worst)
        units = adoption.read_units(feeder.engine.dss, feeder.network)
        if own := [unit for unit in units if unit.taken_by(self.asked.adopt)]:
            return own
        text = "The model has no inverter of its own."
        if units:
            text += " If its generators are inverters, say --adopt all."
        raise InputError("no-inverters", text)

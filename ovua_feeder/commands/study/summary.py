"""What `study` finds. `results/dispatch.py` has the figures of a run."""

from dataclasses import dataclass

from ovua_feeder.commands.simulate.summary import Confirmation
from ovua_feeder.results.dispatch import DispatchRun
from ovua_feeder.results.json_form import omitted
from ovua_feeder.results.summary import RunsSummary


@dataclass(frozen=True, kw_only=True)
class StudyRun(DispatchRun):
    dynamic: Confirmation | None = omitted()


@dataclass(frozen=True, kw_only=True)
class StudySummary(RunsSummary[StudyRun]):
    @property
    def featured(self) -> StudyRun:
        """The run that does best. A result of the first release does not name it."""
        return self.leading_run(lambda run: run.measure.pct(run.final))


SUMMARY = StudySummary

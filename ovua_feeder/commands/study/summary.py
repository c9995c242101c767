"""What `study` finds."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from ovua_feeder.results.dispatch import DispatchRun
from ovua_feeder.results.json_form import omitted
from ovua_feeder.results.summary import RunsSummary


@dataclass(frozen=True, kw_only=True)
class StudyRun(DispatchRun):
    dynamic: Mapping[str, Any] | None = omitted()


@dataclass(frozen=True, kw_only=True)
class StudySummary(RunsSummary[StudyRun]):
    pass


SUMMARY = StudySummary

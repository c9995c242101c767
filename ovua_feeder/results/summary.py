"""What every command's summary has, and how it holds the runs of one strategy or several.

A field's name is its key in the JSON. One that an earlier release did not write has a default.
"""

from collections.abc import Mapping
from dataclasses import dataclass, field, fields
from typing import Any, Generic, TypeVar

from ovua_feeder.errors import Notice
from ovua_feeder.results.json_form import JsonObject, from_json, inlined_if_one, omitted
from ovua_feeder.results.parts import Adoption
from ovua_feeder.version import FORMAT


@dataclass(frozen=True, kw_only=True)
class Versions(JsonObject):
    ovua: str | None = omitted()
    engine: str | None = omitted()


@dataclass(frozen=True, kw_only=True)
class Inputs(JsonObject):
    """The feeder as the user named it, and the hashes of its model and of all inputs together."""

    feeder: str | None
    model_sha256: str
    sha256: str


@dataclass(frozen=True, kw_only=True)
class Summary(JsonObject):
    """A result, apart from its tables. A command gives the headline, and the call the rest."""

    format: int = FORMAT
    headline: str = ""
    warnings: tuple[Notice, ...] = ()
    versions: Versions | None = omitted()
    options: Mapping[str, Any] | None = omitted()
    """By the names of the command's flags, with `_` for `-`."""
    inputs: Inputs | None = omitted()
    reproduce: str | None = omitted()
    """The command that gives this result again."""
    date: str | None = omitted()
    title: str | None = omitted()
    coordinates: str | None = omitted()
    """The name of the file that placed the buses, where the model did not."""
    crs: str | None = omitted()

    def _written(self) -> dict[str, Any]:
        """For whoever reads the file, the finding comes before how it was reached."""
        written = super()._written()
        shared = [each.name for each in fields(FeederSummary)]
        last = [name for name in shared if name in written and name not in ("format", "headline")]
        first = {name: value for name, value in written.items() if name not in last}
        return first | {name: written[name] for name in last}


@dataclass(frozen=True, kw_only=True)
class FeederSummary(Summary):
    """Of a command on one feeder."""

    feeder: str = ""
    adoption: Adoption | None = omitted()
    at_hours: float | tuple[float, ...] | None = None
    default_limits: tuple[str, ...] | None = omitted()
    """The limits that suit the fleet. The call moves them into `options`."""


@dataclass(frozen=True, kw_only=True)
class Failure(JsonObject):
    code: str
    message: str


@dataclass(frozen=True, kw_only=True)
class RunSummary(JsonObject):
    """One strategy's part of a summary."""

    format: int = FORMAT
    headline: str = ""
    strategy: str
    warnings: tuple[Notice, ...] = ()
    at_hours: float | tuple[float, ...] | None = None
    error: Failure | None = omitted()


@dataclass(frozen=True, kw_only=True)
class FailedRun(RunSummary):
    """A strategy that has no solution, beside others that have."""

    status: str = "failed"
    converged: bool = False
    after: None = None
    error: Failure = field()  # Required here, so it must not inherit the default.


R = TypeVar("R", bound=RunSummary)


@dataclass(frozen=True, kw_only=True)
class RunsSummary(FeederSummary, Generic[R]):
    """Of a command that compares strategies.

    In the JSON, one run's fields are the summary's own, and several runs go under `runs`.
    """

    runs: tuple[R | FailedRun, ...] = inlined_if_one()
    best: tuple[str, ...] | None = omitted()
    """Of several strategies, the one that does best, or those that tie."""
    error: Failure | None = omitted()
    """That of the first strategy that has no solution."""

    @property
    def solved(self) -> list[R]:
        return [run for run in self.runs if not isinstance(run, FailedRun) and run.error is None]

    @property
    def unsolved(self) -> list[RunSummary]:
        return [run for run in self.runs if run.error is not None]


def read_summary(kind: Any, stored: Mapping[str, Any]) -> Any:
    """A summary of the type `kind`, whose `json` is `stored` itself: no key is added or lost."""
    summary = from_json(kind, stored)
    object.__setattr__(summary, "json", stored)
    return summary

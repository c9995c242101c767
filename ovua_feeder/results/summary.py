"""What every command's summary has, and how it holds the runs of one strategy or several.

A field's name is its key in the JSON. One that an earlier release did not write has a default.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, fields, replace
from typing import Any, Generic, Self, TypeVar

from ovua_feeder.errors import Notice
from ovua_feeder.results.json_form import JsonObject, from_json, inlined_if_one, omitted, to_json
from ovua_feeder.results.notices import LiveDiffers, MostlyDead, Outage, Unstable
from ovua_feeder.results.parts import Adoption
from ovua_feeder.version import FORMAT

N = TypeVar("N", bound=Notice)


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

    @property
    def every_run(self) -> tuple["RunSummary", ...]:
        """Each strategy's part, of a command that has strategies."""
        return ()

    def with_runs(self, change: Callable[[Any], Any]) -> Self:
        """With `change` made to each of `every_run`."""
        return self

    @property
    def every_warning(self) -> tuple[Notice, ...]:
        """Each distinct warning, of any strategy."""
        of_runs = (notice for run in self.every_run for notice in run.warnings)
        return tuple(dict.fromkeys([*self.warnings, *of_runs]))

    def warning(self, kind: type[N]) -> N | None:
        """The first of a type in `notices.py`."""
        return next((it for it in self.every_warning if isinstance(it, kind)), None)

    @property
    def outage(self) -> Outage | None:
        return self.warning(MostlyDead) or self.warning(Outage)

    @property
    def is_mostly_dead(self) -> bool:
        return self.warning(MostlyDead) is not None

    @property
    def is_unstable(self) -> bool:
        return self.warning(Unstable) is not None

    @property
    def differs_from_live_circuit(self) -> bool:
        return self.warning(LiveDiffers) is not None

    def with_headlines(self, reworded: Callable[[str], str]) -> Self:
        """With its own headline and each strategy's `reworded`."""
        summary = self.with_runs(lambda run: replace(run, headline=reworded(run.headline)))
        return replace(summary, headline=reworded(self.headline))

    def with_outage_first(self) -> Self:
        return self if self.outage is None else self.with_headlines(self.outage.leading)

    def amended(self, **changes: Any) -> Self:
        """As `replace`, but a stored result's JSON changes in these keys only. None removes one."""
        written = {**self.json, **to_json(changes)}
        kept = {key: it for key, it in written.items() if it is not None or key not in changes}
        summary = replace(self, **changes)
        object.__setattr__(summary, "json", kept)
        return summary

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
    def every_run(self) -> tuple[RunSummary, ...]:
        return self.runs

    def with_runs(self, change: Callable[[Any], Any]) -> Self:
        return replace(self, runs=tuple(map(change, self.runs)))

    @property
    def solved(self) -> list[R]:
        return [run for run in self.runs if not isinstance(run, FailedRun) and run.error is None]

    def leading_run(self, rank: Callable[[R], Any]) -> R:
        """The run that does best, or the lowest by `rank` where the result names none."""
        named = [run for run in self.solved if self.best and run.strategy == self.best[0]]
        return min(named or self.solved, key=rank)

    @property
    def unsolved(self) -> list[RunSummary]:
        return [run for run in self.runs if run.error is not None]


def read_summary(kind: Any, stored: Mapping[str, Any]) -> Any:
    """A summary of the type `kind`, whose `json` is `stored` itself: no key is added or lost."""
    summary = from_json(kind, stored)
    object.__setattr__(summary, "json", stored)
    return summary

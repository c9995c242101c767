"""One strategy's part of a result, and the one assembly of several into a record."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, Generic, TypeVar

import pandas as pd

from ovua_feeder.commands.shared.records import record
from ovua_feeder.common.wording import strategy_named
from ovua_feeder.errors import Notice, SolveError
from ovua_feeder.grid.feeder import Feeder
from ovua_feeder.results.record import Record, distinct
from ovua_feeder.results.summary import FailedRun, Failure, FeederSummary, RunSummary
from ovua_feeder.results.warning_codes import Code

R = TypeVar("R", covariant=True)
S = TypeVar("S", bound=FeederSummary)


@dataclass(frozen=True)
class Run(Generic[R]):
    """`fields` is its summary, and `scripts` are its replays, by file name."""

    fields: R
    warnings: list[Notice]
    tables: dict[str, pd.DataFrame]
    scripts: dict[str, bytes] = field(default_factory=dict)


def attempt(name: str, run: Callable[[], Run[R]]) -> Run[R | FailedRun]:
    """A strategy that has no solution is a failed row, so that the others' results stand."""
    try:
        return run()
    except SolveError as error:
        failure = Failure(code=error.code, message=error.message)
        failed = FailedRun(
            headline=f"{strategy_named(name, first=True)} has no solution.",
            strategy=name,
            error=failure,
        )
        return Run(failed, [], {})


def solved_of(runs: Iterable[Run[R | FailedRun]]) -> list[R]:
    return [run.fields for run in runs if not isinstance(run.fields, FailedRun)]


def assemble(
    command: str,
    feeder: Feeder,
    runs: Sequence[Run[RunSummary]],
    warnings: Iterable[Notice],
    compare: Callable[[Sequence[Any]], str],
    files: Mapping[str, bytes] | None = None,
    *,
    kind: Callable[..., S],
    **shared: Any,
) -> Record[S]:
    """A record whose summary is a `kind` of `RunsSummary`, with the further fields `shared`.

    Of several runs, `compare` gives the headline from those that are solved. Tables of one name
    are joined, one strategy below the other.
    """
    warnings = [*feeder.warnings, *warnings]
    parts = [replace(it.fields, warnings=distinct([*warnings, *it.warnings])) for it in runs]
    solved = [each for each in parts if not isinstance(each, FailedRun)]
    failed = [each for each in parts if isinstance(each, FailedRun)]
    if not solved:
        raise SolveError(failed[0].error.code, failed[0].error.message)
    if len(runs) == 1:
        headline, warnings = solved[0].headline, [*warnings, *runs[0].warnings]
    else:
        headline = " ".join([compare(solved), *(each.headline for each in failed)])
    if failed:
        shared["error"] = failed[0].error
        warnings += [Notice(Code.FAILED, each.error.message) for each in failed]
    summary = kind(headline=headline, runs=tuple(parts), **shared)
    tables = {
        name: pd.concat([run.tables[name] for run in runs if name in run.tables], ignore_index=True)
        for name in dict.fromkeys(name for run in runs for name in run.tables)
    }
    return record(command, feeder, summary, warnings, tables, files)

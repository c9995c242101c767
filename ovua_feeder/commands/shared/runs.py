"""One strategy's part of a result, and the one assembly of several into a record."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import pandas as pd

from ovua_feeder.commands.shared.records import record
from ovua_feeder.common.warning_codes import Code
from ovua_feeder.errors import Notice, SolveError
from ovua_feeder.grid.feeder import Feeder
from ovua_feeder.results.record import Record, json_object

Fields = Mapping[str, Any]


@dataclass(frozen=True)
class Run:
    """`scripts` are its replays, by file name."""

    fields: dict[str, Any]
    warnings: list[Notice]
    tables: dict[str, pd.DataFrame]
    scripts: dict[str, bytes] = field(default_factory=dict)


def attempt(name: str, run: Callable[[], Run]) -> Run:
    """A strategy that has no solution is a failed row, so that the others' results stand."""
    try:
        return run()
    except SolveError as error:
        fields = {"headline": f"{name} has no solution.", "strategy": name, "status": "failed"}
        failure = {"code": error.code, "message": error.message}
        return Run({**fields, "converged": False, "after": None, "error": failure}, [], {})


def assemble(
    command: str,
    feeder: Feeder,
    runs: Sequence[Run],
    warnings: Iterable[Notice],
    compare: Callable[[Sequence[Fields]], str],
    files: Mapping[str, bytes] | None = None,
    **shared: Any,
) -> Record:
    """One run's fields are the record's own. Several go under `runs`, with a headline by `compare`.

    Tables of one name are joined, one strategy below the other.
    """
    warnings = [*feeder.warnings, *warnings]
    solved = [run for run in runs if "error" not in run.fields]
    if not solved:
        raise SolveError(runs[0].fields["error"]["code"], runs[0].fields["error"]["message"])
    if len(runs) == 1:
        fields, warnings = runs[0].fields, [*warnings, *runs[0].warnings]
    else:
        objects = [json_object(run.fields, [*warnings, *run.warnings]) for run in runs]
        headline = compare([each for each in objects if "error" not in each])
        fields = {"headline": headline, "runs": objects}
        if failed := [each for each in objects if "error" in each]:
            fields["headline"] = " ".join([headline, *(each["headline"] for each in failed)])
            fields["error"] = failed[0]["error"]
            warnings += [Notice(Code.FAILED, each["error"]["message"]) for each in failed]
    tables = {
        name: pd.concat([run.tables[name] for run in runs if name in run.tables], ignore_index=True)
        for name in dict.fromkeys(name for run in runs for name in run.tables)
    }
    return record(command, feeder, {**fields, **shared}, warnings, tables, files)

"""One strategy's part of a result, and the one assembly of several into a record."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import pandas as pd

from ovua_feeder.common.record import Record, json_object
from ovua_feeder.errors import Notice
from ovua_feeder.grid.feeder import Feeder
from ovua_feeder.studies.common import record

Fields = Mapping[str, Any]


@dataclass(frozen=True)
class Run:
    """`scripts` are its replays, by file name."""

    fields: dict[str, Any]
    warnings: list[Notice]
    tables: dict[str, pd.DataFrame]
    scripts: dict[str, bytes] = field(default_factory=dict)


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
    if len(runs) == 1:
        fields, warnings = runs[0].fields, [*warnings, *runs[0].warnings]
    else:
        objects = [json_object(run.fields, [*warnings, *run.warnings]) for run in runs]
        fields = {"headline": compare(objects), "runs": objects}
    tables = {
        name: pd.concat([run.tables[name] for run in runs if name in run.tables], ignore_index=True)
        for name in dict.fromkeys(name for run in runs for name in run.tables)
    }
    return record(command, feeder, {**fields, **shared}, warnings, tables, files)

"""A result's table as CSV, and back with the same types and text."""

import csv
import json
from collections.abc import Callable, Mapping
from pathlib import Path
from types import SimpleNamespace
from typing import Any

import numpy as np
import pandas as pd

from ovua_feeder.storage.formulas import guard, unguard

Schema = dict[str, Any]
"""What CSV does not record of a table, as JSON: its columns' types, its index and its length."""

_CHUNK_ROWS = 100_000
"""Rows written at a time, which bounds the memory that their cells take as Python objects."""
# An empty cell is a missing value in a column that has any, so there empty text needs a mark.
_EMPTY_TEXT = "'"
# From 3.1 pandas reads floats exactly by default, and warns of the option that used to ask for it.
_PANDAS = tuple(map(int, pd.__version__.split(".")[:2]))
_EXACT_FLOATS: dict[str, Any] = {"float_precision": "round_trip"} if _PANDAS < (3, 1) else {}


def write_frame(path: Path, frame: pd.DataFrame) -> Schema:
    """Write a table a slice at a time. Its index is kept only if it has a name."""
    index = [name for name in frame.index.names if name is not None and name not in frame.columns]
    if index:
        frame = frame.reset_index(level=index)
    columns = [_describe(str(name), series) for name, series in frame.items()]
    with path.open("w", encoding="utf-8", errors="backslashreplace", newline="") as stream:
        # Some Pythons quote a carriage return only if it is part of the line ending.
        # The writer gives each row in one call, so its ending can then be made a plain \n.
        unix_lines = SimpleNamespace(write=lambda row: stream.write(row[:-2] + "\n"))
        writer = csv.writer(unix_lines, lineterminator="\r\n")
        writer.writerow(guard(column["name"]) for column in columns)
        for start in range(0, len(frame), _CHUNK_ROWS):
            part = frame.iloc[start : start + _CHUNK_ROWS]
            cells = [_cells(part.iloc[:, at], column) for at, column in enumerate(columns)]
            writer.writerows(zip(*cells, strict=True))
    return {"rows": len(frame), "index": index, "columns": columns}


def read_frame(path: Path, schema: Mapping[str, Any]) -> pd.DataFrame:
    """Read what `write_frame` wrote."""
    columns = schema["columns"]
    if not columns:
        return pd.DataFrame(index=pd.RangeIndex(schema["rows"]))
    # Columns go by position, since their names may repeat.
    dtypes = {
        str(at): column["dtype"] if column["form"] == "number" else "object"
        for at, column in enumerate(columns)
    }
    raw = pd.read_csv(
        path,
        header=0,
        names=list(dtypes),
        dtype=dtypes,
        keep_default_na=False,
        na_values={key: [""] for key, dtype in dtypes.items() if dtype != "object"},
        skip_blank_lines=False,
        **_EXACT_FLOATS,
    )
    if len(raw) != schema["rows"]:
        raise ValueError(f"{path.name} has {len(raw)} rows, not {schema['rows']}")
    restored = {at: _restore(raw[str(at)], column) for at, column in enumerate(columns)}
    frame = pd.DataFrame(restored, copy=False)
    frame.columns = pd.Index([column["name"] for column in columns])
    return frame.set_index(schema["index"]) if schema["index"] else frame


def _describe(name: str, series: "pd.Series[Any]") -> dict[str, Any]:
    dtype = series.dtype
    column: dict[str, Any] = {"name": name, "dtype": str(dtype)}
    values: Any = series
    if isinstance(dtype, pd.CategoricalDtype):
        values = dtype.categories
        column |= {"categories": values.tolist(), "ordered": bool(dtype.ordered)}
    if isinstance(dtype, np.dtype) and dtype.kind in "biuf":
        return column | {"form": "number"}
    if dtype.kind in "Mmc":
        return column | {"form": {"M": "time", "m": "duration", "c": "complex"}[dtype.kind]}
    if pd.api.types.infer_dtype(values, skipna=True) in ("string", "empty"):
        return column | {"form": "text", "gaps": bool(series.isna().any())}
    return column | {"form": "json"}


def _cells(series: "pd.Series[Any]", column: Mapping[str, Any]) -> list[Any]:
    cells = series.tolist()
    for at in np.flatnonzero(series.isna()).tolist():
        cells[at] = None
    if column["form"] == "json":
        return [
            None if cell is None else json.dumps(cell, default=lambda value: value.tolist())
            for cell in cells
        ]
    if column["form"] == "text":
        written = {text: guard(text) for text in set(cells) - {None}}
        written[""] = _EMPTY_TEXT if column["gaps"] else ""
        return list(map(written.get, cells))
    return cells


def _restore(cells: "pd.Series[Any]", column: Mapping[str, Any]) -> "pd.Series[Any]":
    form, dtype = column["form"], column["dtype"]
    if form == "number":
        return cells
    parsers: dict[str, Callable[[str], Any]] = {
        "text": lambda cell: "" if cell == _EMPTY_TEXT else unguard(cell),
        "json": json.loads,
        "time": pd.Timestamp,
        "duration": pd.Timedelta,
        "complex": complex,
    }
    texts = cells.tolist()
    values = {text: parsers[form](text) for text in set(texts) - {""}}
    values[""] = "" if form == "text" and not column["gaps"] else None
    series = pd.Series([values[text] for text in texts], dtype=object)
    if dtype == "category":
        return series.astype(pd.CategoricalDtype(column["categories"], column["ordered"]))
    # Before pandas 3, "str" is not a type of its own and would turn a missing value into "None".
    if dtype == "str" and not isinstance(pd.api.types.pandas_dtype(dtype), pd.StringDtype):
        return series
    typed: pd.Series[Any] = series.astype(dtype)
    return typed

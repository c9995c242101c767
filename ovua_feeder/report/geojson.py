"""`map.geojson`: a point for each bus and for each row that has one, and a line for each link."""

import json
from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from ovua_feeder.common.record import Record, plain
from ovua_feeder.errors import InputError
from ovua_feeder.report.placing import usable
from ovua_feeder.theory.arrays import Real

_LAYERS = {"inverters": "inverter", "hosting": "site", "moves": "move", "causes": "cause"}
"""The tables whose rows become points beside the buses, and the `layer` of each."""


def geojson(record: Record) -> bytes:
    """Only buses with coordinates of their own are in it: a GIS would take a guess for a survey."""
    buses = record.tables.get("map_buses")
    xy = np.empty((0, 2)) if buses is None else buses[["x", "y"]].to_numpy(float, copy=True)
    if buses is None or not (known := usable(xy)).any():
        text = "--geojson needs a feeder with bus coordinates. Give them with --coords FILE."
        raise InputError("no-coordinates", text)
    if crs := record.summary.get("crs"):
        xy[known] = _in_degrees(xy[known], crs)
    place = dict(zip(buses["bus"][known], xy[known].tolist(), strict=True))
    features = [
        _feature("Point", place[row["bus"].partition(".")[0]], {**row, "layer": layer})
        for layer, rows in _points(record, buses)
        for row in rows.to_dict("records")
        if row["bus"].partition(".")[0] in place
    ]
    features += [
        _feature(
            "LineString", [place[row["from_bus"]], place[row["to_bus"]]], {**row, "layer": "link"}
        )
        for row in record.tables["map_links"].to_dict("records")
        if row["from_bus"] in place and row["to_bus"] in place
    ]
    collection = {"type": "FeatureCollection", "name": record.summary.get("feeder")}
    return json.dumps({**collection, "features": features}, allow_nan=False).encode()


def transformer_from(crs: str) -> Any:
    try:
        import pyproj
    except ImportError:
        text = '--crs needs pyproj. In the source folder of ovua, run: pip install ".[gis]"'
        raise InputError("missing-extra", text) from None
    try:
        return pyproj.Transformer.from_crs(crs, "EPSG:4326", always_xy=True)
    except pyproj.exceptions.ProjError:
        text = f'--crs: "{crs}" is no coordinate system. Write it as EPSG:32718 is written.'
        raise InputError("bad-option", text) from None


def _in_degrees(xy: Real, crs: str) -> Real:
    degrees = np.column_stack(transformer_from(crs).transform(xy[:, 0], xy[:, 1]))
    if not (np.abs(degrees) <= [180, 90]).all():
        raise InputError(
            "bad-option", f"The coordinates are not in {crs}: some fall off the earth."
        )
    return degrees.round(8)


def _points(record: Record, buses: pd.DataFrame) -> Iterator[tuple[str, pd.DataFrame]]:
    """With several strategies, a bus has a point for each."""
    every, figures = buses[["bus", "base_kv", "three_phase"]], record.tables.get("buses")
    if (faults := record.tables.get("scenarios")) is not None:
        worst = faults.sort_values("vuf_after_pct", ascending=False, kind="stable")
        figures = worst.drop_duplicates(["bus", "strategy"])
    yield (
        "bus",
        every if figures is None else every.merge(figures, "left", "bus", suffixes=("_map", "")),
    )
    for name, layer in _LAYERS.items():
        if "bus" in record.tables.get(name, ()):
            yield layer, record.tables[name]


def _feature(kind: str, coordinates: Any, properties: dict[Any, Any]) -> dict[str, Any]:
    known = {key: None if pd.isna(value) else value for key, value in properties.items()}
    geometry = {"type": kind, "coordinates": coordinates}
    return {"type": "Feature", "geometry": geometry, "properties": plain(known)}

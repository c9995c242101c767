"""`map.geojson`: a point for each bus and for each row that has one, and a line for each link."""

import json
from collections.abc import Iterator, Mapping
from contextlib import suppress
from typing import Any

import numpy as np
import pandas as pd

from ovua_feeder.errors import InputError
from ovua_feeder.report.figures.placing import located
from ovua_feeder.report.page.first_page import feeder_name
from ovua_feeder.results.json_form import to_json
from ovua_feeder.results.record import Record

Tables = Mapping[str, pd.DataFrame]

_LAYERS = {"inverters": "inverter", "hosting": "site", "moves": "move", "causes": "cause"}
"""The tables whose rows become points beside the buses, and the `layer` of each."""

_ON_EARTH = 0.9
"""Of the buses. A few that convert to no place are mistyped; more mean that --crs is wrong."""


def geojson(record: Record) -> bytes:
    """Only buses with coordinates of their own are in it: a GIS would take a guess for a survey."""
    crs = record.summary.crs
    if "feeders" in record.tables and "map_buses" in record.tables:
        features = list(_of_several(record.tables, crs))
    else:
        features = list(_features(record.tables, crs))
    if not features:
        raise no_coordinates()
    collection = {"type": "FeatureCollection", "name": feeder_name(record.summary) or "feeders"}
    return json.dumps({**collection, "features": features}, allow_nan=False).encode()


def positions(buses: pd.DataFrame | None, crs: str | None) -> dict[str, list[float]]:
    """Where each bus that has coordinates goes in the file. It is an error if none has any."""
    if buses is None or not (known := located(buses)).any():
        raise no_coordinates()
    names, xy = buses["bus"][known], buses[["x", "y"]].to_numpy(float)[known]
    if crs:
        xy = np.column_stack(transformer_from(crs).transform(xy[:, 0], xy[:, 1])).round(8)
        on_earth = (np.abs(xy) <= [180, 90]).all(axis=1)
        if on_earth.mean() < _ON_EARTH:
            text = f"The coordinates are not in {crs}: some fall off the earth."
            raise InputError("bad-option", text)
        names, xy = names[on_earth], xy[on_earth]
    return dict(zip(names, xy.tolist(), strict=True))


def no_coordinates() -> InputError:
    text = "--geojson needs a feeder with bus coordinates. Give them with --coords FILE."
    return InputError("no-coordinates", text)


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


def _of_several(tables: Tables, crs: str | None) -> Iterator[dict[str, Any]]:
    """Feeders share names such as `sourcebus`, so each is placed by itself."""
    links = tables["map_links"]
    links_of = dict(iter(links.groupby("feeder")))
    for name, buses in tables["map_buses"].groupby("feeder", sort=False):
        figures = buses.drop(columns=["x", "y", "base_kv", "three_phase", "distance_km"])
        ranking = tables["feeders"][tables["feeders"]["feeder"] == name]
        own = {
            "map_buses": buses,
            "map_links": links_of.get(name, links[:0]),
            "buses": figures.assign(recommended=ranking["recommended"].iloc[0]),
        }
        with suppress(InputError):  # A warning names the feeders that cannot be placed.
            yield from _features(own, crs)


def _features(tables: Tables, crs: str | None) -> Iterator[dict[str, Any]]:
    place = positions(tables.get("map_buses"), crs)
    for layer, rows in _points(tables):
        for row in rows.to_dict("records"):
            if (bus := row["bus"].partition(".")[0]) in place:
                yield _feature("Point", place[bus], {**row, "layer": layer})
    for row in tables["map_links"].to_dict("records"):
        if row["from_bus"] in place and row["to_bus"] in place:
            ends = [place[row["from_bus"]], place[row["to_bus"]]]
            yield _feature("LineString", ends, {**row, "layer": "link"})


def _points(tables: Tables) -> Iterator[tuple[str, pd.DataFrame]]:
    """With several strategies, a bus has a point for each."""
    every, figures = tables["map_buses"][["bus", "base_kv", "three_phase"]], tables.get("buses")
    if (faults := tables.get("scenarios")) is not None:
        worst = faults.sort_values("vuf_after_pct", ascending=False, kind="stable")
        figures = worst.drop_duplicates(["bus", "strategy"])
    yield (
        "bus",
        every if figures is None else every.merge(figures, "left", "bus", suffixes=("_map", "")),
    )
    for name, layer in _LAYERS.items():
        if "bus" in tables.get(name, ()):
            yield layer, tables[name]


def _feature(kind: str, coordinates: Any, properties: dict[Any, Any]) -> dict[str, Any]:
    known = {key: None if pd.isna(value) else value for key, value in properties.items()}
    geometry = {"type": kind, "coordinates": coordinates}
    return {"type": "Feature", "geometry": geometry, "properties": to_json(known)}

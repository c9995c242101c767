"""Pack a command's figures and tables into a record, with those of its feeder."""

from collections.abc import Iterable, Mapping
from dataclasses import replace
from typing import Any, TypeVar

import numpy as np
import pandas as pd

from ovua_feeder.errors import Notice
from ovua_feeder.grid.feeder import Feeder
from ovua_feeder.judge.outage import outage_notices, source_outage_notices
from ovua_feeder.limits import default_limits
from ovua_feeder.results.parts import ListedInverter
from ovua_feeder.results.record import Record, distinct
from ovua_feeder.results.summary import FeederSummary, Versions

T = TypeVar("T", bound=FeederSummary)


def record(
    command: str,
    feeder: Feeder,
    summary: T,
    warnings: Iterable[Notice],
    tables: Mapping[str, pd.DataFrame],
    files: Mapping[str, bytes] | None = None,
    *,
    every_hour: bool = False,
) -> Record[T]:
    """A record with the feeder's own warnings first, and the tables that its map is drawn from.

    A result that is about `every_hour` of the shapes is also told of a source that they switch off.
    """
    outage = outage_notices(feeder)
    if every_hour:
        outage += source_outage_notices(feeder)
    whole = replace(
        summary,
        warnings=distinct([*feeder.warnings, *outage, *warnings, *summary.warnings]),
        feeder=feeder.model.name,
        adoption=feeder.adoption,
        default_limits=tuple(default_limits(feeder)),
        versions=Versions(engine=feeder.engine.version),
    )
    return Record(command, whole, {**tables, **map_tables(feeder)}, files or {})


def fleet_listing(feeder: Feeder) -> tuple[ListedInverter, ...]:
    """The inverters in brief, for a result that has no dispatch of its own to list."""
    return tuple(ListedInverter(**row) for row in rows_of(fleet_columns(feeder)))


def fleet_columns(feeder: Feeder) -> dict[str, Any]:
    """Who each inverter is. `phase` names the traced phases that it is connected to."""
    fleet, phase = feeder.fleet, feeder.network.wiring.phase
    traced = [
        {phase[node] for node in nodes[used]} - {-1}
        for nodes, used in zip(fleet.nodes, fleet.conductors, strict=True)
    ]
    return {
        "name": fleet.names,
        "bus": [inverter.bus for inverter in fleet.inverters],
        "kva": fleet.kva,
        "connection": [member.connection.name for member in fleet.members],
        "phase": [
            "abc" if whole else "".join("abc"[each] for each in sorted(phases))
            for whole, phases in zip(fleet.three_phase, traced, strict=True)
        ],
    }


def rows_of(columns: Mapping[str, Any]) -> list[dict[str, Any]]:
    """Equal-length columns as a list of rows."""
    return [dict(zip(columns, row, strict=True)) for row in zip(*columns.values(), strict=True)]


def table_of(columns: Mapping[str, Any]) -> pd.DataFrame:
    """Columns as a table in which `z2_ohm`, if complex, becomes `z2_re_ohm` and `z2_im_ohm`."""
    flat: dict[str, Any] = {}
    for name, values in columns.items():
        if np.iscomplexobj(values):
            stem, _, unit = name.rpartition("_")
            flat[f"{stem}_re_{unit}"], flat[f"{stem}_im_{unit}"] = np.real(values), np.imag(values)
        else:
            flat[name] = values
    return pd.DataFrame(flat)


def map_tables(feeder: Feeder) -> dict[str, pd.DataFrame]:
    """Every bus with its place, and every link between two of them."""
    network, buses = feeder.network, feeder.network.buses
    names, distance = np.array(buses.names, object), network.distance_km
    ends = np.array([link[1:] for link in network.links], np.intp).reshape(-1, 2)
    return {
        "map_buses": pd.DataFrame(
            {
                "bus": buses.names,
                "x": buses.xy[:, 0],
                "y": buses.xy[:, 1],
                "base_kv": buses.base * 3**0.5 / 1000,
                "live": buses.live,
                "three_phase": buses.three_phase,
                "hops": np.where(np.isfinite(network.hops), network.hops, np.nan),
                "distance_km": np.where(np.isfinite(distance), distance.round(6), np.nan),
            }
        ),
        "map_links": pd.DataFrame(
            {
                "element": [branch.name for branch, _, _ in network.links],
                "from_bus": names[ends[:, 0]].tolist(),
                "to_bus": names[ends[:, 1]].tolist(),
            }
        ),
    }

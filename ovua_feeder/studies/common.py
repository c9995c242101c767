"""What the studies share: opening a feeder, and packing a record."""

from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
import pandas as pd

from ovua_feeder.errors import InputError, Notice
from ovua_feeder.grid.feeder import Feeder
from ovua_feeder.grid.watch import Watch, monitored_buses
from ovua_feeder.record import Record, json_object
from ovua_feeder.settings import Dispatching, Subject


def open_feeder(subject: Subject, *, needs_fleet: bool = True, load_scale: float = 1.0) -> Feeder:
    feeder = Feeder(subject.model, subject.inverters, load_scale, subject.head)
    if needs_fleet and not len(feeder.fleet):
        raise InputError(
            "no-inverters",
            "The model has no three-phase PVSystem, Storage or Generator to take over. Add an "
            "inverter with --inverter BUS:KVA, or a table of them with --inverters FILE.",
        )
    return feeder


_kept: dict[object, Feeder] = {}


def kept_feeder(subject: Subject, load_scale: float = 1.0, *, needs_fleet: bool = True) -> Feeder:
    """As `open_feeder`, once in each process: a batch plans and works on the same one."""
    key = (subject.model.digest, subject.inverters, load_scale)
    if key not in _kept:
        _kept[key] = open_feeder(subject, needs_fleet=needs_fleet, load_scale=load_scale)
    return _kept[key]


def watch_for(feeder: Feeder, how: Dispatching, *, normal: bool | None = None) -> Watch:
    """`normal` picks the default of `--monitor` where it is not that of `how.event`."""
    normal = how.event.normal if normal is None else normal
    monitored = monitored_buses(feeder.network, feeder.fleet, how.monitor, normal=normal)
    return Watch(feeder.network, feeder.fleet, monitored)


def record(
    command: str,
    feeder: Feeder,
    fields: Mapping[str, Any],
    warnings: Iterable[Notice],
    tables: Mapping[str, pd.DataFrame],
    files: Mapping[str, bytes] | None = None,
) -> Record:
    """A record with the feeder's own warnings first, and the tables that its map is drawn from."""
    summary = {
        **json_object(fields, [*feeder.warnings, *warnings]),
        "feeder": feeder.model.name,
        "versions": {"engine": feeder.engine.version},
    }
    return Record(command, summary, {**tables, **map_tables(feeder)}, files or {})


def fleet_listing(feeder: Feeder) -> list[dict[str, Any]]:
    """The inverters in brief, for a result that has no dispatch of its own to list."""
    return [{"name": i.name, "bus": i.bus, "kva": i.kva} for i in feeder.fleet.inverters]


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

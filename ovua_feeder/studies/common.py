"""What the studies share: opening a feeder, and packing a record."""

from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
import pandas as pd

from ovua_feeder.common.record import Record, json_object, with_outage_first
from ovua_feeder.errors import InputError, Notice
from ovua_feeder.grid.feeder import Feeder
from ovua_feeder.inputs.options import FeederInputs
from ovua_feeder.limits import default_limits
from ovua_feeder.studies.outage import outage_notices, source_outage_notices


def open_feeder(
    inputs: FeederInputs, *, needs_fleet: bool = True, disarmed: bool = False
) -> Feeder:
    """For a study of one state."""
    feeder = Feeder(inputs, needs_fleet=needs_fleet, disarmed=disarmed)
    if feeder.shapes is not None and inputs.point.hours is None:
        text = (
            "The model has load shapes, and none is applied: this is its nameplate snapshot, which "
            "may never occur. --at worst studies its most unbalanced hour, and --at HOURS another."
        )
        feeder.warnings.append(Notice("shapes-unused", text))
    if needs_fleet and not len(feeder.fleet):
        left = (notice.message for notice in feeder.warnings if notice.code == "not-adopted")
        cause = next(left, "The model has no PVSystem, Storage or Generator to take over.")
        raise InputError(
            "no-inverters",
            f"{cause} Add an inverter with --inverter BUS:KVA, or a table of them with "
            "--inverters FILE.",
        )
    return feeder


_kept: dict[object, Feeder] = {}


def kept_feeder(inputs: FeederInputs, **how: bool) -> Feeder:
    """As `open_feeder`, once in each process: a batch plans and works on the same one."""
    key = (
        inputs.model.commands,
        inputs.model.digest,
        inputs.inverters,
        inputs.adopt,
        inputs.point,
        inputs.head,
        inputs.relays,
        *how.items(),
    )
    if key not in _kept:
        _kept[key] = open_feeder(inputs, **how)
    return _kept[key]


def forget_feeders() -> None:
    _kept.clear()


def record(
    command: str,
    feeder: Feeder,
    fields: Mapping[str, Any],
    warnings: Iterable[Notice],
    tables: Mapping[str, pd.DataFrame],
    files: Mapping[str, bytes] | None = None,
) -> Record:
    """A record with the feeder's own warnings first, and the tables that its map is drawn from."""
    outage = outage_notices(feeder)
    if command == "advise" or fields.get("over_hours"):
        outage += source_outage_notices(feeder)
    summary = {
        **json_object(fields, [*feeder.warnings, *outage, *warnings]),
        "feeder": feeder.model.name,
        "adoption": feeder.adoption,
        "default_limits": default_limits(feeder),
        "versions": {"engine": feeder.engine.version},
    }
    packed = Record(command, summary, {**tables, **map_tables(feeder)}, files or {})
    return with_outage_first(packed) if "headline" in summary else packed


def fleet_listing(feeder: Feeder) -> list[dict[str, Any]]:
    """The inverters in brief, for a result that has no dispatch of its own to list."""
    return rows_of(fleet_columns(feeder))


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

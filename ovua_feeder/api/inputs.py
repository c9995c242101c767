"""The user's feeder and inverters, read into a subject."""

import hashlib
import json
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import fields, replace
from glob import escape
from os import PathLike
from pathlib import Path
from typing import Any

from ovua_feeder.api import live
from ovua_feeder.api.argument_types import Feeder, Inverters, Table
from ovua_feeder.common import caps
from ovua_feeder.devices.inverter import Inverter
from ovua_feeder.errors import InputError, Notice, listing, suggest
from ovua_feeder.inputs.examples import Example, examples
from ovua_feeder.inputs.options import FeederInputs
from ovua_feeder.model import read_model

_FIRST_FIELDS = ("name", "bus", "kva", "kw", "imax_pu", "storage_kw", "r_loss_pu", "ride_through")
"""The fields that stored batches have hashed for every inverter. Never add to them."""


def read_inputs(feeder: Feeder, inverters: Inverters) -> FeederInputs:
    """A path wins over a bundled feeder of the same name, unless it is a folder with no model."""
    if not isinstance(feeder, str | PathLike):
        if not live.is_live(feeder):
            raise TypeError("the feeder is neither a path nor a circuit")
        inputs = live.inputs_of(feeder)
        fleet, notices = (None, ()) if inverters is None else _fleet(inverters)
        return replace(inputs, inverters=fleet, warnings=notices)
    path, bundled = Path(feeder).expanduser(), {example.name: example for example in examples()}
    example = bundled.get(str(feeder).lower())
    if example is not None and not _holds_a_model(path):
        path = example.master
        if inverters is None:
            inputs = FeederInputs(read_model(path), *_fleet(example.inverters))
            return replace(inputs, bundled_profiles=example.profiles)
        inverters = _own_tables(example, inverters)
    elif not path.suffix and len(path.parts) == 1 and not any(Path().glob(f"{escape(str(path))}*")):
        hint = suggest(str(feeder), bundled) or " `ovua feeders` lists the bundled ones."
        raise InputError("file-not-found", f'There is no file or bundled feeder "{feeder}".{hint}')
    model = read_model(path)
    return (
        FeederInputs(model, None) if inverters is None else FeederInputs(model, *_fleet(inverters))
    )


def with_profiles(inputs: FeederInputs, table: "Table | None") -> FeederInputs:
    """For a run through time. A bundled feeder's own inverters may bring theirs."""
    from ovua_feeder.storage.user_tables.inputs import read_profiles

    if (table := inputs.bundled_profiles if table is None else table) is None:
        return inputs
    profiles, notices = read_profiles(table)
    return replace(inputs, profiles=profiles, warnings=(*inputs.warnings, *notices))


def sources_of(inverters: Inverters) -> list[Any]:
    if inverters is None:
        return []
    return (
        list(inverters)
        if isinstance(inverters, Sequence) and not isinstance(inverters, str)
        else [inverters]
    )


def fleet_rows(inputs: FeederInputs) -> list[dict[str, Any]] | None:
    """The inverters as rows of the inverter table; None if the model's own are taken over.

    A later field is a column only if some inverter departs from its default, so that adding one
    leaves the hash of every fleet that does not use it as it was.
    """
    fleet = inputs.inverters
    if fleet is None:
        return None
    later = [
        field.name
        for field in fields(Inverter)
        if field.compare
        and field.name not in _FIRST_FIELDS
        and any(getattr(inverter, field.name) != field.default for inverter in fleet)
    ]
    return [{key: getattr(each, key) for key in (*_FIRST_FIELDS, *later)} for each in fleet]


def relay_rows(inputs: FeederInputs) -> list[dict[str, Any]]:
    """As rows of the table that `--relays` takes."""
    return [
        {"name": each.name, "element": each.element}
        | {f"{quantity}_amps": amps for quantity, amps in each.pickups}
        for each in inputs.relays
    ]


def is_path(source: object) -> bool:
    return isinstance(source, str | PathLike)


def digest_of(*parts: Any) -> str:
    return hashlib.sha256(json.dumps(parts, sort_keys=True).encode()).hexdigest()


def _own_tables(example: Example, inverters: Inverters) -> list[Any]:
    """The name of one of the example's further tables stands for it, unless it names a file."""
    tables = {name: path for name, path in example.tables.items() if not Path(name).is_file()}
    return [
        tables.get(source, source) if isinstance(source, str) else source
        for source in sources_of(inverters)
    ]


def _holds_a_model(path: Path) -> bool:
    return path.is_file() or (path.is_dir() and any(path.glob("*.[dD][sS][sS]")))


def _from_fields(source: Any) -> Any:
    """A dict is one inverter or, if it holds lists, a table's columns."""
    if not isinstance(source, Mapping):
        return source
    import pandas as pd

    try:
        columns = any(map(pd.api.types.is_list_like, source.values()))
        return pd.DataFrame(dict(source) if columns else [dict(source)])
    except ValueError as error:
        raise InputError("bad-inverter", f"That dict of inverters is no table: {error}.") from None


def _fleet(inverters: Inverters) -> tuple[tuple[Inverter, ...], tuple[Notice, ...]]:
    from ovua_feeder.storage.user_tables.inputs import read_inverters

    fleet: list[Inverter] = []
    notices: tuple[Notice, ...] = ()
    for source in sources_of(inverters):
        source = _from_fields(source)
        found, told = ((source,), ()) if isinstance(source, Inverter) else read_inverters(source)
        fleet += found
        notices += told
    caps.require_at_most(len(fleet), caps.INVERTERS, "inverters")
    seen: Counter[str] = Counter()
    for place, inverter in enumerate(fleet):
        seen[inverter.name] += 1
        if seen[inverter.name] > 1 and inverter.name == inverter.bus:
            fleet[place] = replace(inverter, name=f"{inverter.bus}_{seen[inverter.name]}")
    uses = Counter(inverter.name.casefold() for inverter in fleet)
    if repeated := [name for name, count in uses.items() if count > 1]:
        raise InputError("bad-inverter", f"Two inverters have one name: {listing(repeated)}.")
    return tuple(fleet), notices

"""The tables that users hand in: inverters, fault scenarios, relays, sites and output profiles."""

import math
import re
from collections.abc import Callable
from difflib import get_close_matches
from itertools import count, pairwise

import numpy as np
import pandas as pd

from ovua_feeder.common import caps
from ovua_feeder.devices.inverter import RIDE_THROUGH, Inverter, site_name
from ovua_feeder.errors import Notice
from ovua_feeder.inputs.events import DEFAULT_OHMS, EVERY_FAULT
from ovua_feeder.inputs.options import Relay
from ovua_feeder.inputs.profiles import Profiles
from ovua_feeder.results.warning_codes import Code
from ovua_feeder.storage.user_tables.headers import (
    AMPS,
    DEGREES,
    KVA,
    KW,
    OHMS,
    PU,
    SECONDS,
    Column,
    squeeze,
)
from ovua_feeder.storage.user_tables.layouts import KnownColumns, NamedSeries
from ovua_feeder.storage.user_tables.tables import Source, Table, read_table
from ovua_feeder.storage.user_tables.times import read_times

_BUS = Column("bus", required=True, aliases=("bus name", "bus id", "bus1", "bus no", "bus number"))
_GAIN = {"pu": 1.0, "perunit": 1.0, "pupu": 1.0}
_REPLACEABLE = ("pvsystem", "storage", "generator")

_INVERTER_COLUMNS = (
    Column("name", aliases=("inverter", "inverter name")),
    _BUS,
    Column(
        "kva",
        required=True,
        stems=("rating", "rated", "rated power", "size", "capacity", "apparent power", "s"),
        units=KVA,
    ),
    Column("kw", stems=("output", "power", "active power", "power output", "p"), units=KW),
    Column("imax_pu", stems=("imax", "current limit", "max current"), units=PU),
    Column("storage_kw", stems=("storage", "storage power", "battery", "battery power"), units=KW),
    Column("r_loss_pu", stems=("r loss", "loss resistance"), units=PU),
    Column("wires", aliases=("number of wires", "no of wires"), later=True),
    Column("i2_max_pu", stems=("i2 max", "max i2", "i2 limit"), units=PU, later=True),
    Column("ride_through", aliases=("ride through category",)),
    Column("k2", stems=("k2", "gain", "k2 gain"), units=_GAIN, later=True),
    Column("k2_lead_deg", stems=("k2 lead", "lead", "k2 angle"), units=DEGREES, later=True),
    Column("k2_tau_s", stems=("k2 tau", "tau", "lag", "k2 lag"), units=SECONDS, later=True),
    Column("replaces", later=True),
)
_SCENARIO_COLUMNS = (
    _BUS,
    Column("phases", required=True, aliases=("phase", "fault type")),
    Column("ohms", stems=("resistance", "fault resistance", "r", "rf"), units=OHMS),
)
_PICKUPS = {  # The numbers are those of IEEE C37.2.
    "phase": ("phase", "50", "51", "50p", "51p"),
    "ground": ("ground", "earth", "3i0", "50n", "51n", "50g", "51g"),
    "i2": ("i2", "neg seq", "negative sequence", "46"),
}
_RELAY_COLUMNS = (
    Column("name", aliases=("relay", "relay name", "device")),
    Column("element", required=True, aliases=("element name", "monitored element", "monitoredobj")),
    *(
        Column(f"{key}_amps", stems=[*stems, *(f"{each} pickup" for each in stems)], units=AMPS)
        for key, stems in _PICKUPS.items()
    ),
)
_SITE_COLUMNS = (Column("site", required=True, aliases=("sites", "bus")),)

_TIME_TYPES = ("datetime64", "datetime", "date", "time", "timedelta64", "timedelta")

# `abc` is a resistor from each phase to ground, so `abcg` is the same fault.
_FAULT_OF_LETTERS = {"".join(sorted(fault)): fault for fault in EVERY_FAULT} | {"abcg": "abc"}
_RIDE_THROUGH = {name: name for name in RIDE_THROUGH} | {
    prefix + numeral: f"cat{category}"
    for prefix in ("cat", "category")
    for category, numeral in ((2, "2"), (2, "ii"), (3, "3"), (3, "iii"))
}


def read_inverters(source: Source) -> tuple[tuple[Inverter, ...], tuple[Notice, ...]]:
    """Read the inverter table. An empty cell takes its column's default."""
    table = read_table(source, KnownColumns(_INVERTER_COLUMNS), "inverters", caps.INVERTERS)
    buses = table.parsed("bus", _site)
    _drop_unrelated(table, buses)
    wires = table.parsed("wires", _wires)
    names = _names(table, buses)
    ride_through = table.parsed("ride_through", _ride_through)
    replaced = table.texts("replaces")
    numbers = {
        column.name: table.numbers(column.name, positive=column.name in ("kva", "imax_pu"))
        for column in _INVERTER_COLUMNS
        if column.units
    }
    notices = table.finish()
    inverters = tuple(
        Inverter(
            buses[at],
            name=names[at],
            ride_through=ride_through[at] or RIDE_THROUGH[0],
            wires=int(wires[at] or 3),
            replaces=replaced[at],
            origin=table.origin(row),
            **{key: values[at] for key, values in numbers.items() if not math.isnan(values[at])},
        )
        for at, row in enumerate(table.rows)
    )
    return inverters, notices


def _drop_unrelated(table: Table, buses: list[str]) -> None:
    """Leave out each `later` column of the inverter table that holds something else."""

    def wires(trial: Table) -> list[bool]:
        counts = zip(trial.parsed("wires", _wires), buses, strict=True)
        return [each in (("2", "3") if "." in bus else ("3", "4")) for each, bus in counts]

    def elements(trial: Table) -> list[bool]:
        """A misspelt class still shows what was meant."""
        parts = (text.lower().partition(".") for text in trial.texts("replaces"))
        return [bool(name and get_close_matches(kind, _REPLACEABLE)) for kind, _, name in parts]

    def numbers_up_to(name: str, most: float = math.inf) -> Callable[[Table], list[bool]]:
        return lambda trial: [value <= most for value in trial.numbers(name)]

    table.drop_if_unrelated("wires", wires, "3 or 4, or 2 for a single-phase unit")
    table.drop_if_unrelated("replaces", elements, "elements of the model, such as pvsystem.roof")
    table.drop_if_unrelated("k2_lead_deg", numbers_up_to("k2_lead_deg", 360), "angles up to 360")
    for name in ("i2_max_pu", "k2", "k2_tau_s"):
        table.drop_if_unrelated(name, numbers_up_to(name), "numbers of 0 or more")


def read_scenarios(source: Source) -> tuple[list[tuple[str, str, float, str]], tuple[Notice, ...]]:
    """Read faults, each as its bus, its phases, its ohms and where it was written."""
    table = read_table(source, KnownColumns(_SCENARIO_COLUMNS), "scenarios", caps.SCENARIOS)
    buses = table.parsed("bus", _bus)
    phases = table.parsed("phases", _phases)
    ohms = [DEFAULT_OHMS if math.isnan(value) else value for value in table.numbers("ohms")]
    notices = table.finish()
    return list(zip(buses, phases, ohms, map(table.origin, table.rows), strict=True)), notices


def read_relays(source: Source) -> tuple[tuple[Relay, ...], tuple[Notice, ...]]:
    """Read pickups. An empty cell is a current on which the relay does not operate."""
    table = read_table(source, KnownColumns(_RELAY_COLUMNS), "relays", caps.NODES)
    elements = table.parsed("element", _element)
    names = _names(table, elements)
    amps = {key: table.numbers(f"{key}_amps", positive=True) for key in _PICKUPS}
    texts = [table.texts(f"{key}_amps") for key in _PICKUPS]
    for row, *cells in zip(table.rows, *texts, strict=True):
        if not any(cells):
            table.complain(row, None, "has no pickup. Give phase_amps, ground_amps or i2_amps.")
    notices = table.finish()
    relays = tuple(
        Relay(
            names[at],
            elements[at],
            tuple((key, each[at]) for key, each in amps.items() if not math.isnan(each[at])),
            table.origin(row),
        )
        for at, row in enumerate(table.rows)
    )
    return relays, notices


def read_sites(source: Source) -> tuple[list[str], tuple[Notice, ...]]:
    """Read sites, each once: `66.2` is one phase of a bus, and `66` all three."""
    table = read_table(source, KnownColumns(_SITE_COLUMNS), "sites", caps.NODES)
    sites = table.parsed("site", _plant_site)
    distinct = list(dict.fromkeys(sites))
    if repeats := len(sites) - len(distinct):
        table.warn(Code.TABLE_REPEATED_SITE, f"left out repeats of a site, {repeats:,} in all.")
    return distinct, table.finish()


def read_profiles(source: Source) -> tuple[Profiles, tuple[Notice, ...]]:
    """Read each inverter's output in kW, and the time of each row if the table gives it."""
    if isinstance(source, pd.DataFrame):
        source = _times_in_columns(source)
    table = read_table(source, NamedSeries(KW), "profiles", caps.TIME_STEPS)
    caps.require_at_most(len(table.fields), caps.INVERTERS, f"profiles in {table.sheet.label}")
    kw = {name: np.array(table.numbers(name), dtype=np.float64) for name in table.fields}
    times_s = read_times(table)
    if times_s is None:
        _check_gaps(table)
    return Profiles(kw, times_s), table.finish()


def _times_in_columns(frame: pd.DataFrame) -> pd.DataFrame:
    """Give the times of a DataFrame, which are known by their type, headers that say so."""
    if frame.index.dtype.kind not in "iu":
        frame = frame.reset_index(allow_duplicates=True)
    elif frame.index.name is not None and frame.index.name not in frame.columns:
        frame = frame.reset_index()
    titles = list(frame.columns)
    frame = frame.set_axis(range(len(titles)), axis="columns").reset_index(drop=True)
    for at, title in enumerate(titles):
        column = frame[at]
        if isinstance(column.dtype, pd.PeriodDtype):
            column = column.dt.to_timestamp()
        if pd.api.types.infer_dtype(column) in _TIME_TYPES:
            titles[at] = title if str(title).lower() in ("time", "date") else f"time ({title})"
            frame[at] = column.astype(str).where(column.notna(), "")  # far faster than by cell
    return frame.set_axis(titles, axis="columns")


def _check_gaps(table: Table) -> None:
    """An empty row amid a profile may be a lost step, which would shift all that follow."""
    rows = [table.header_row, *table.rows]
    gap = next((above + 1 for above, below in pairwise(rows) if below > above + 1), None)
    double_spaced = len(rows) > 2 and all(below == above + 2 for above, below in pairwise(rows))
    if gap is None or double_spaced:
        return
    if [found.index for found in table.fields.values()] == [0]:
        table.complain(gap, None, "is empty. Give this step a value, or delete the row.")
    else:
        message = f"{table.origin(gap)} is empty. Empty rows do not count as time steps."
        table.notices.append(Notice(Code.TABLE_EMPTY_ROW, message))


def _names(table: Table, buses: list[str]) -> list[str]:
    """Names must differ by more than case, which OpenDSS ignores."""
    names = table.texts("name")
    taken: dict[str, int] = {}
    for row, name in zip(table.rows, names, strict=True):
        if name and (first := taken.setdefault(name.casefold(), row)) != row:
            table.complain(row, "name", f'"{name}" is already the name in row {first}.')
    for at, bus in enumerate(buses):
        if not names[at]:
            options = (bus if n == 1 else f"{bus}_{n}" for n in count(1))
            names[at] = next(
                name
                for name in options
                if name.casefold() not in taken and (name == bus or name not in buses)
            )
            taken[names[at].casefold()] = table.rows[at]
    return names


def _connection(text: str) -> tuple[str, list[int]]:
    """Split `675.1.2.3` into the bus and its nodes."""
    # A spreadsheet with decimal commas saves 675.0 as 675,0.
    bus, *nodes = re.sub(r"\A(\d+),(\d|00)\Z", r"\1.\2", text).lower().split(".")
    # Anything else after the point is a name that a spreadsheet has rewritten: 1.00E+03, 1.234.
    if not bus.strip() or not all(re.fullmatch(r"[0-9]{1,2}|0+", node) for node in nodes):
        raise ValueError(f'"{text}" is not a bus name. Only node numbers may follow a point.')
    return bus.strip(), [int(node) for node in nodes]


def _bus(text: str) -> str:
    return _connection(text)[0]


def _site(text: str) -> str:
    bus, nodes = _connection(text)
    live = [node for node in nodes if node]
    if len(set(live)) < len(live):
        raise ValueError(
            f'"{text}" names a node twice. Write {bus} for three phases, or {bus}.2 for one.'
        )
    return site_name(".".join([bus, *map(str, nodes)]))


def _plant_site(text: str) -> str:
    """A phase to ground or to node 4 is that phase, connected as equipment is there."""
    return re.sub(r"\A([^.]+\.[123])\.[04]\Z", r"\1", _site(text))


def _element(text: str) -> str:
    if not all(text.partition(".")):
        raise ValueError(f'"{text}" lacks its class. Write it in full, such as line.{text}.')
    return text.lower()


def _wires(text: str) -> str:
    if not (found := re.fullmatch(r"([234])([.,]0*)?[ -]?(w|wires?|legs?)?", text.lower())):
        raise ValueError(f'"{text}" is not 3 or 4.')
    return found[1]


def _phases(text: str) -> str:
    fault = _FAULT_OF_LETTERS.get("".join(sorted(squeeze(text))))
    if fault is None:
        raise ValueError(f'"{text}" is not one of {", ".join(EVERY_FAULT)}.')
    return fault


def _ride_through(text: str) -> str:
    category = _RIDE_THROUGH.get(squeeze(text))
    if category is None:
        raise ValueError(f'"{text}" is not one of {", ".join(RIDE_THROUGH)}.')
    return category

"""What every report ends with: the warnings, and all that it takes to get the result again."""

from typing import Any

from ovua_feeder.common.wording import law_named
from ovua_feeder.errors import listing
from ovua_feeder.report.sections.fleet import (
    adoption_words,
    is_large,
    is_mixed,
    listed_in,
    summary_table,
)
from ovua_feeder.results.columns import SHARED
from ovua_feeder.results.record import Record
from ovua_feeder.results.table import Table, tabulate

_FLEET = ("name", "bus", "kva", "kw", "imax_pu", "storage_kw", "wires", "i2_max_pu")
_FLEET_SETTINGS = ("k2", "k2_lead_deg", "k2_tau_s", "replaces")
_FLEET_DYNAMICS = ("r_loss_pu", "ride_through")
_INPUTS = {"feeder": "Feeder", "model_sha256": "Model, SHA-256", "sha256": "All inputs, SHA-256"}
_INPUTS["own"] = "The model's own generation"
_VERSIONS = {"ovua": "ovua", "engine": "Engine"}


def warnings(record: Record) -> list[tuple[str, str, str]]:
    """Each warning once: its code, its strategies if it is not about all, and its message."""
    runs = record.summary.get("runs") or []
    told: dict[tuple[str, str], list[str]] = {}
    for part in (record.summary, *runs):
        for item in part.get("warnings", ()):
            whose = told.setdefault((item["code"], item["message"]), [])
            unsaid = part is not record.summary and part["strategy"] not in item["message"]
            whose += [part["strategy"]] if unsaid else []
    return [
        (
            code,
            law_named(" and ".join(whose)).replace("The", "the", 1) * (len(whose) < len(runs)),
            message,
        )
        for (code, message), whose in told.items()
    ]


def inputs(record: Record) -> list[tuple[str, str]]:
    adoption = getattr(record.summary, "adoption", None)
    given = record.summary.get("inputs", {}) | {"own": adoption and adoption_words(adoption)}
    return [(words, given[key]) for key, words in _INPUTS.items() if given.get(key)]


def options(record: Record) -> list[tuple[str, str]]:
    return [
        ("--" + name.replace("_", "-"), _setting(value))
        for name, value in record.summary.get("options", {}).items()
        if value is not None and value is not False and value not in ([], {})
    ]


def versions(record: Record) -> list[tuple[str, str]]:
    return [(_VERSIONS.get(key, key), it) for key, it in record.summary.get("versions", {}).items()]


def fleet(record: Record[Any]) -> list[Table]:
    """The inverters as given, below a summary of the whole fleet if the page has not shown it."""
    whole, tables = listed_in(record.summary), []
    shown = record.tables.keys() & {"inverters", "cycles"}
    if not shown and (is_large(whole) or is_mixed(whole)):
        tables.append(summary_table(whole))
    if (given := record.tables.get("fleet")) is not None:
        if "wires" in given:  # A single-phase unit keeps the default, which says nothing of it.
            given = given.assign(wires=given["wires"].mask(given["bus"].str.contains(r"\.")))
        names = [*_FLEET, *_FLEET_SETTINGS, *(_FLEET_DYNAMICS if "cycles" in record.tables else ())]
        tables.append(tabulate(given, SHARED, names, "The inverters as given.", file="fleet.csv"))
    return tables


def _setting(value: Any) -> str:
    if isinstance(value, dict):
        return ", ".join(f"{key}={_setting(item)}" for key, item in value.items())
    if isinstance(value, list):
        return listing(map(_setting, value), 20)
    return "yes" if value is True else f"{value:.12g}" if isinstance(value, float) else str(value)

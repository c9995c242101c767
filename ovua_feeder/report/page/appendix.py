"""What every report ends with: the warnings, and all that it takes to get the result again."""

from typing import Any

from ovua_feeder.common.wording import strategy_named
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
from ovua_feeder.results.summary import FeederSummary
from ovua_feeder.results.table import Table, tabulate

_FLEET = ("name", "bus", "kva", "kw", "imax_pu", "storage_kw", "wires", "i2_max_pu")
_FLEET_SETTINGS = ("k2", "k2_lead_deg", "k2_tau_s", "replaces")
_FLEET_DYNAMICS = ("r_loss_pu", "ride_through")


def warnings(record: Record) -> list[tuple[str, str, str]]:
    """Each warning once: its code, its strategies if it is not about all, and its message."""
    runs, listed = record.summary.every_run, []
    for notice in record.summary.every_warning:
        names = [strategy_named(run.strategy) for run in runs if notice in run.warnings]
        unsaid = [name for name in names if name.lower() not in notice.message.lower()]
        whose = " and ".join(unsaid) if len(unsaid) < len(runs) else ""
        listed.append((notice.code, whose, notice.message))
    return listed


def inputs(record: Record) -> list[tuple[str, str]]:
    summary, given = record.summary, {}
    if found := summary.inputs:
        given["Feeder"] = found.feeder
        given |= {"Model, SHA-256": found.model_sha256, "All inputs, SHA-256": found.sha256}
    if isinstance(summary, FeederSummary) and summary.adoption:
        given["The model's own generation"] = adoption_words(summary.adoption)
    return [(label, value) for label, value in given.items() if value]


def options(record: Record) -> list[tuple[str, str]]:
    return [
        ("--" + name.replace("_", "-"), _setting(value))
        for name, value in (record.summary.options or {}).items()
        if value is not None and value is not False and value not in ([], {})
    ]


def versions(record: Record) -> list[tuple[str, str]]:
    found = record.summary.versions
    given = {"ovua": found.ovua, "Engine": found.engine} if found else {}
    return [(label, version) for label, version in given.items() if version]


def fleet(record: Record) -> list[Table]:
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

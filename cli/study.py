"""`ovua study`."""

from collections.abc import Mapping
from typing import Any

import click

import ovua_feeder
from ovua_feeder.common import fleet_summary
from ovua_feeder.common.wording import (
    CURRENT_NAMES,
    LEAST_V2_FOR_A_LEAD_PU,
    VUF,
    binding_phrases,
    featured,
    if_released,
    in_service,
    is_normal,
    leading,
    solved_runs,
    states_after,
)
from ovua_feeder.errors import counted

from . import options, screen
from .figures import (
    connection,
    feeder_rows,
    print_compared,
    print_existing,
    print_states,
    print_summary,
    print_taps,
)
from .text import magnitude, number


@click.command("study")
@options.feeder
@options.fleet
@options.event
@options.strategy
@options.minimise
@options.monitor
@options.limits
@options.controls
@options.vuf_limit
@options.voltage_range
@options.v0_limit
@options.existing
@options.head
@options.relays
@click.option(
    "--dynamic", is_flag=True, help="Then simulate the answer cycle by cycle, to confirm it."
)
@options.fail_above
@options.operating_point
@options.output
def command(as_json: bool, fail_above: float | None, **arguments: Any) -> int:
    """Find what each inverter should inject, and verify what it achieves.

    \b
    Examples:
      ovua study rural --out results
      ovua study ieee13 --fault 671:ag:1 --strategy ovua,grid-code,coordinated
      ovua study street --inverters four-leg --adopt inverters --minimise total
    """
    result = ovua_feeder.study(**arguments)
    summary = result.to_dict()
    runs = solved_runs(summary)
    screen.finish(result, as_json, arguments["out"], lambda: _draw(summary, runs))
    frozen = max(run["after"][VUF.field] for run in runs)
    screen.judged_frozen(fail_above, frozen, max(in_service(run)[VUF.field] for run in runs))
    return screen.status(summary, screen.fail_above(fail_above, result, frozen))


def _draw(summary: Mapping[str, Any], runs: list[Mapping[str, Any]]) -> None:
    _steady_state(summary, runs)
    for run in runs:  # One that does not confirm is among the warnings.
        if "dynamic" in run and run["dynamic"]["confirms"]:
            screen.line(run["dynamic"]["headline"])


def _steady_state(summary: Mapping[str, Any], runs: list[Mapping[str, Any]]) -> None:
    run = runs[0]
    title = (
        f"{summary['feeder']}, {run['event']}, {counted(len(run['monitored']), 'bus')} monitored"
    )
    if "runs" in summary:
        _side_by_side(title, runs, summary)
        run = next(each for each in runs if each["strategy"] == featured(summary))
        title = "The best" if len(summary["best"]) == 1 else "One of the best"
    _inverters(f"{title}: {run['strategy']}", run["inverters"])
    _phases(run["inverters"])
    if "runs" not in summary:
        print_states(run)
    print_taps(run)
    _protection(run["protection"])
    print_existing(run["existing_problems"])
    if run["binding"]:
        screen.line(f"Held back by {'; '.join(binding_phrases(run['binding']))}.")


def _protection(findings: list[Mapping[str, Any]]) -> None:
    figures = {
        "pickup\nA": ("pickup_amps", 1),
        "before\nA": ("amps_before", 1),
        "after\nA": ("amps_after", 1),
        "before\ns": ("seconds_before", 3),
        "after\ns": ("seconds_after", 3),
    }
    rows = [
        (
            it["device"],
            CURRENT_NAMES[it["quantity"]],
            it["finding"],
            *(number(it[key], digits) for key, digits in figures.values()),
        )
        for it in findings[: fleet_summary.MOST_LISTED]
    ]
    if rows:
        screen.filled_table("Protection", ("device", "current", "finding", *figures), rows, left=3)


def _phases(inverters: list[Mapping[str, Any]]) -> None:
    if fleet_summary.is_large(inverters):
        return
    columns = {
        f"{name}{phase}\n{unit}": f"{name.lower()}{phase}_{key}"
        for name, unit, key in (("I", "A", "amps"), ("P", "kW", "kw"), ("Q", "kvar", "kvar"))
        for phase in "abc"
    }
    rows = [(it["name"], *(number(it[key], 1) for key in columns.values())) for it in inverters]
    screen.filled_table("", ("inverter", *columns), rows)


def _inverters(title: str, inverters: list[Mapping[str, Any]]) -> None:
    if print_summary(title, inverters):
        return
    reactive = any(round(each["q_kvar"], 1) for each in inverters)
    mixed = any(each["connection"] != "3w" for each in inverters)
    headers = (
        "inverter",
        "bus",
        "type",
        "stage",
        "I2\npu",
        "from V1\ndeg",
        "leads V2\ndeg",
        "I0\npu",
        "spare\npu",
        "P\nkW",
        "Q\nkvar",
        "ripple\npu",
        "VUF %\nbefore",
        "VUF %\nafter",
    )
    rows = [
        (
            each["name"],
            each["bus"],
            connection(each) if mixed else None,
            "ceased" if each["ceased"] else each["stage"],
            magnitude(each["i2_pu"], 3),
            number(each["i2_deg_from_v1"], 0),
            number(_lead_deg(each), 0),
            magnitude(each["i0_pu"], 3),
            number(each["headroom_pu"]),
            number(each["p_kw"], 1),
            number(each["q_kvar"], 1) if reactive else None,
            number(each["ripple_pu"]),
            number(each["vuf_before_pct"]),
            number(each["vuf_after_pct"]),
        )
        for each in inverters
    ]
    screen.filled_table(title, headers, rows, left=4)


def _lead_deg(inverter: Mapping[str, Any]) -> float | None:
    visible = (inverter["v2_after_pu"] or 0) >= LEAST_V2_FOR_A_LEAD_PU
    return inverter["i2_lead_deg"] if visible else None


def _side_by_side(title: str, runs: list[Mapping[str, Any]], summary: Mapping[str, Any]) -> None:
    """The unbalance is that in service. The other figures are known with the controls frozen."""
    first, after = leading(runs[0]), [states_after(run) for run in runs]
    states = [runs[0]["before"], *({**run["after"], **in_service(run)} for run in runs)]
    rows = feeder_rows(*states, places=False, first=first, normal=is_normal(runs[0]))
    notes = [["  at bus", *(state[first.bus] for state in states)]]
    if any(each[0][0] != "after" for each in after):
        notes.append(["  which is", "", *(each[0][0] for each in after)])
    if moved := any(len(each) > 1 for each in after):
        frozen = (number(run["after"][first.field], 3) for run in runs)
        notes.append(["  controls frozen", "", *frozen])
    others = {
        "  once controls act": [if_released(run) for run in runs],
        "  existing problems aside": [
            (run["after_cleared"] or {}).get("in_service") for run in runs
        ],
    }
    for label, found in others.items():
        if any(found):
            notes.append([label, "", *(number(it and it[first.field], 3) for it in found)])
    rows[1:1] = notes
    for label, key in (("phase", "peak_phase_pu"), ("ripple", "ripple_pu")):
        highest = (max(each[key] for each in run["inverters"]) for run in runs)
        rows.append([f"highest inverter {label}, pu", "", *map(number, highest)])
    print_compared(title, summary, rows)
    if moved:
        screen.line("Voltages, loading, losses and currents are with the controls frozen.")
        screen.line("")

"""`ovua study`."""

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import click

import ovua_feeder
from ovua_feeder.common.wording import VUF, binding_phrases, in_service, leading, solved_runs
from ovua_feeder.errors import counted

from . import options, screen
from .figures import connection, feeder_rows, print_summary, print_taps
from .text import magnitude, number

if TYPE_CHECKING:
    from ovua_feeder import StudyResult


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
    runs = solved_runs(result.to_dict())
    screen.finish(result, as_json, arguments["out"], lambda: _draw(result, runs))
    frozen = max(run["after"][VUF.field] for run in runs)
    screen.judged_frozen(fail_above, frozen, max(in_service(run)[VUF.field] for run in runs))
    return screen.status(result, screen.fail_above(fail_above, frozen))


def _draw(result: "StudyResult", runs: list[Mapping[str, Any]]) -> None:
    _steady_state(result, runs)
    for run in runs:  # One that does not confirm is among the warnings.
        if "dynamic" in run and run["dynamic"]["confirms"]:
            screen.line(run["dynamic"]["headline"])


def _steady_state(result: "StudyResult", runs: list[Mapping[str, Any]]) -> None:
    run = runs[0]
    title = f"{result['feeder']}, {run['event']}, {counted(len(run['monitored']), 'bus')} monitored"
    if len(runs) > 1:
        _side_by_side(title, runs)
        return
    _inverters(f"{title}: {run['strategy']}", run["inverters"])
    rows = feeder_rows(run["before"], run["after"], first=leading(run))
    below_vuf = 1 + (leading(run) != VUF)
    if (released := run["after_controls"]) is not None:
        cells = (number(released["worst_vuf_pct"], 3), released["worst_bus"])
        rows.insert(below_vuf, ["  once controls act", "", "", *cells])
    if run["bound_vuf_pct"] is not None:
        rows.insert(below_vuf, ["  bound (estimate)", "", "", number(run["bound_vuf_pct"], 3), ""])
    screen.table("", ("", "before", "at", "after", "at"), rows)
    print_taps(run)
    if run["binding"]:
        screen.line(f"Held back by {'; '.join(binding_phrases(run['binding']))}.")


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
        "lead\ndeg",
        "I0\npu",
        "Ia\nA",
        "Ib\nA",
        "Ic\nA",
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
            each["stage"],
            magnitude(each["i2_pu"], 3),
            number(each["i2_lead_deg"], 0),
            magnitude(each["i0_pu"], 3),
            *(number(each[f"i{phase}_amps"], 1) for phase in "abc"),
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


def _side_by_side(title: str, runs: list[Mapping[str, Any]]) -> None:
    first, states = leading(runs[0]), [runs[0]["before"], *(run["after"] for run in runs)]
    rows = feeder_rows(*states, places=False, first=first)
    if released := [
        run["after_controls"] or {} for run in runs if run["event"] == "normal operation"
    ]:
        cells = (number(each.get("worst_vuf_pct"), 3) for each in released)
        rows.insert(1 + (first != VUF), ["  once controls act", "", *cells])
    rows.insert(1, ["  at bus", *(state[first.bus] for state in states)])
    for label, key in (("phase", "peak_phase_pu"), ("ripple", "ripple_pu")):
        highest = (max(each[key] for each in run["inverters"]) for run in runs)
        rows.append([f"highest inverter {label}, pu", "", *map(number, highest)])
    screen.table(title, ("", "before", *(run["strategy"] for run in runs)), rows)

"""The columns and tables of `simulate`, for the terminal, the page and the workbook."""

from collections.abc import Sequence

from ovua_feeder.commands.simulate.summary import (
    SimulationRun,
    SimulationSummary,
)
from ovua_feeder.report.sections import fleet, states
from ovua_feeder.results.columns import SHARED
from ovua_feeder.results.table import Column, Table, tabulate

_OF_INVERTERS = {
    "history": Column("Modes in turn", short="modes"),
    "start_cycle": Column("Starts in", "cycle", 0),
    "v2_before_pu": Column("V2 before", "pu", 4, short="V2 pu\nbefore"),
    "v2_after_pu": Column("V2 after", "pu", 4, short="V2 pu\nafter"),
    "vuf_after_pct": SHARED["vuf_after_pct"],
    "p_after_pu": Column("P after", "pu", 3, short="P pu\nafter"),
    "peak_phase_pu": Column("Highest phase", "pu", 3, short="highest\nphase pu"),
    "vdc_min_pu": Column("Lowest dc", "pu", 3, short="lowest\nVdc pu"),
    "vdc_max_pu": Column("Highest dc", "pu", 3, short="highest\nVdc pu"),
}
COLUMNS = (
    SHARED
    | _OF_INVERTERS
    | {
        "settling_cycles": Column("Settled from", "cycle", 0, short="from\ncycle"),
        "before_pct": Column("VUF before", "%", 3, short="VUF %\nbefore"),
        "clearing_pct": Column("VUF when it clears", "%", 3, short="when it\nclears"),
        "after_pct": Column("VUF after", "%", 3, short="VUF %\nafter"),
        "after_bus": Column("At bus", short="worst\nbus"),
        "v0_before_pct": Column("V0/V1 before", "%", 3, short="V0/V1 %\nbefore"),
        "v0_after_pct": Column("V0/V1 after", "%", 3, short="V0/V1 %\nafter"),
        "v2_max_pu": Column("Highest V2", "pu", 4, short="highest\nV2 pu"),
    }
)
_MOST_MODES = 6


def strategies(summary: SimulationSummary) -> Table:
    """How each run ends."""
    rows: list[dict[str, object]] = [
        {
            "strategy": run.strategy,
            "verdict": run.verdict,
            "settling_cycles": run.settling_cycles,
            "before_pct": run.before.worst_vuf_pct,
            "clearing_pct": run.at_clearing and run.at_clearing.worst_vuf_pct,
            "after_pct": run.after.worst_vuf_pct,
            "after_bus": run.after.worst_bus,
            "v0_before_pct": run.before.worst_v0_pct,
            "v0_after_pct": run.after.worst_v0_pct,
            "v2_max_pu": max(
                (it.v2_after_pu for it in run.inverters if it.v2_after_pu is not None), default=None
            ),
            "vdc_min_pu": run.vdc_range_pu[0],
            "vdc_max_pu": run.vdc_range_pu[1],
        }
        for run in summary.solved
    ]
    rows += [{"strategy": run.strategy, "verdict": "failed"} for run in summary.unsolved]
    return tabulate(rows, COLUMNS, rows[0])


def achieved(summary: SimulationSummary) -> Table:
    """What each strategy achieves while the event lasts."""
    runs, figures = summary.solved, ("worst_vuf_pct", "worst_bus", "worst_v0_pct")
    rows = [
        {"strategy": run.strategy, "verdict": run.verdict, "settling_cycles": run.settling_cycles}
        | {name: getattr(run.achieved, name) for name in figures}
        for run in runs
    ]
    caption = "The figures are those of the event's last cycle." if runs[0].at_clearing else ""
    return tabulate([*rows, *states.failed_rows(summary)], COLUMNS, [*rows[0], "failed"], caption)


def inverters(run: SimulationRun, arrow: str = "→", connection: str = "connected") -> Table:
    """The terminal has its own `arrow`, and the brief column `type` for the `connection`."""
    return fleet.unit_table(
        run.inverters,
        COLUMNS,
        ["name", "bus", connection, *_OF_INVERTERS],
        "“After” is the end of the run, with the event cleared." if run.at_clearing else "",
        computed={"history": lambda it: f" {arrow} ".join(_history(it.modes))},
        file="result.json",
    )


def _history(modes: Sequence[str]) -> Sequence[str]:
    """Normal operation before the start is left out, since the cycle of the start is listed."""
    shown = modes[1:] if len(modes) > 1 and modes[0] == "normal" else modes
    if len(shown) > _MOST_MODES:
        return [*shown[: _MOST_MODES - 2], "...", shown[-1]]
    return shown

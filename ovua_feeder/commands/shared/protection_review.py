"""What support does to protection, in sentences: for one state, and before any is studied."""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from typing import Any

import pandas as pd

from ovua_feeder.common.wording import CURRENT_NAMES, strategy_named
from ovua_feeder.errors import Notice, SolveError, listing
from ovua_feeder.grid.feeder import Feeder
from ovua_feeder.grid.powerflow.disturbance import neutral_of
from ovua_feeder.grid.protection.comparison import compare
from ovua_feeder.grid.protection.findings import BLINDED, COLUMNS, FINDING_CODES, NEW_PICKUP, SLOWER
from ovua_feeder.inputs.events import Fault
from ovua_feeder.judge.measures import fault_amps
from ovua_feeder.optimise.problem import Dispatch, DispatchProblem, State
from ovua_feeder.results.dispatch import DeviceFinding
from ovua_feeder.results.measures import NOTICEABLE_PCT
from ovua_feeder.results.notices import GuardUnused
from ovua_feeder.results.warning_codes import Code
from ovua_feeder.strategies._strategy import Strategy


def table_of_devices(rows: Iterable[Sequence[Any]]) -> pd.DataFrame:
    numbers = dict.fromkeys(COLUMNS[3:-1], float)
    return pd.DataFrame(list(rows), columns=list(COLUMNS)).astype(numbers)


def findings_among(rows: Iterable[Sequence[Any]]) -> tuple[DeviceFinding, ...]:
    """The rows of `protection.csv` that have a finding."""
    every = (DeviceFinding(**dict(zip(COLUMNS, row, strict=True))) for row in rows)
    return tuple(each for each in every if each.finding)


def findings_in(problem: DispatchProblem, state: State) -> tuple[DeviceFinding, ...]:
    protection, event = problem.feeder.protection, problem.case.event
    if not protection.devices:
        return ()
    before, after = (protection.see(each.flow.v, event) for each in (problem.before, state))
    return findings_among(compare(protection, before, after, every=False))


def guard_notices(problem: DispatchProblem, strategy: Strategy) -> list[Notice]:
    """Say where the guard `protection` has nothing to work on."""
    if "protection" not in (problem.limits.guards or ()):
        return []
    if not problem.feeder.protection.devices:
        text = (
            "The guard protection has no effect: the model has no device. Add some with --relays."
        )
    elif strategy.freedom is None:
        text = (
            "The guard protection restrains only coordinated and joint, not "
            f"{strategy_named(strategy.name)}."
        )
    else:
        return []
    return [GuardUnused(text)]


def unchecked_notices(feeder: Feeder) -> list[Notice]:
    why = feeder.protection.why_unchecked
    text = f"Not checked: {listing((f'{name} ({reason})' for name, reason in why.items()), 3)}."
    return [Notice(Code.PROTECTION_UNCHECKED, text)] if why else []


def finding_notices(name: str, rows: Sequence[DeviceFinding]) -> list[Notice]:
    openings = {
        BLINDED: f"{strategy_named(name, first=True)} hides the event from",
        SLOWER: f"{strategy_named(name, first=True)} slows",
        NEW_PICKUP: f"{strategy_named(name, first=True)} brings a new pickup at",
    }
    return [
        Notice(FINDING_CODES[finding], f"{opening} {listing(map(_described, found), 3)}.")
        for finding, opening in openings.items()
        if (found := [row for row in rows if row.finding == finding])
    ]


def device_words(name: str, rows: Sequence[DeviceFinding]) -> list[str]:
    """For a headline. A device that is blind to one current may still see the fault by another."""
    said = []
    for finding, verb in ((BLINDED, "blinds"), (NEW_PICKUP, "brings a new pickup at")):
        named = (
            f"{it.device} ({CURRENT_NAMES[it.quantity]})" for it in rows if it.finding == finding
        )
        if devices := dict.fromkeys(named):
            said.append(f"{strategy_named(name, first=True)} {verb} {listing(devices, 3)}.")
    return said


def guard_cost(found: Dispatch) -> float | None:
    """The points of VUF that the guard costs in a fault or sag, if it is on."""
    if found.unguarded_pct is None:
        return None
    cost = found.state.worst_pct - found.unguarded_pct
    return cost if cost > NOTICEABLE_PCT else 0.0


def earth_fault_notices(problem: DispatchProblem) -> list[Notice]:
    """On a four-wire model, ground is the far side of the earth electrodes."""
    feeder, event = problem.feeder, problem.case.event
    fault = event.fault
    if fault is None or not fault.phases.endswith("g") or not neutral_of(feeder.network, fault.bus):
        return []
    other = Fault(fault.bus, f"{fault.phases[0]}n", fault.ohms)
    text = (
        f"Bus {fault.bus} has a neutral conductor, so {fault.phases} is a fault to earth, which "
        f"returns through the earth electrodes. A fault to the neutral is {other.phases}"
    )
    if len(fault.nodes) == 1:
        try:
            case = feeder.case(replace(event, fault=other))
            text += (
                f": it draws {fault_amps(case, case.before.v):,.0f} A, against "
                f"{fault_amps(problem.case, problem.before.flow.v):,.0f} A"
            )
        except SolveError:
            pass
    return [Notice(Code.FAULT_TO_EARTH, f"{text}.")]


def _described(row: DeviceFinding) -> str:
    current, was, now = CURRENT_NAMES[row.quantity], row.amps_before, row.amps_after
    detail = f"the pickup is {row.pickup_amps:,.1f} A"
    if row.finding == SLOWER:
        detail = f"its time from {row.seconds_before:.3g} s to {row.seconds_after:.3g} s"
    return f"{row.device} ({current} goes from {was:,.1f} A to {now:,.1f} A, and {detail})"

"""What stands behind a capacity: its currents and taps, its replay, and its solution."""

from dataclasses import replace
from functools import partial

import numpy as np

from ovua_feeder.commands.hosting.site_capacity.level import LoadLevel
from ovua_feeder.commands.hosting.sites import Evidence
from ovua_feeder.devices.output import curtailed_kw, set_points_of, supported_currents
from ovua_feeder.errors import SolveError
from ovua_feeder.grid.edits.replay import Replay, model_script
from ovua_feeder.grid.powerflow.case import Flow
from ovua_feeder.optimise.problems.hosting import SolvedCapacity
from ovua_feeder.optimise.solvers.capacity import Capacity
from ovua_feeder.theory.search import first_where

TWO_SOLUTIONS = "two-solutions"
_RETREATS = (1.0, 0.99, 0.97, 0.94, 0.9, 0.8, 0.65, 0.5, 0.25)
"""Shares of the plant and its support that are tried in turn."""
_CONFIRMED = 2.0
"""Tolerances by which the replay, another solver, may pass a criterion."""


def on_either_solution(level: LoadLevel, site: str, found: SolvedCapacity) -> SolvedCapacity:
    """A capacity that also holds on the solution which OpenDSS reaches from the base case.

    A load model that jumps at its vminpu gives one plant two solutions, and a search that creeps up
    on the voltage limit finds the kinder one.
    """
    if level.acting or found.kw == 0:
        return found  # Each size was solved from the base case's controls already.
    fleet, flow = level.feeder.fleet, found.flow
    set_points = set_points_of(fleet, flow.voltages, flow.currents)
    flows: dict[float, Flow] = {}

    def passes(share: float) -> bool:
        case = level.problem.case.with_plant(level.plant(site).sized(share * found.kw))
        law = partial(supported_currents, fleet, set_points=share * set_points)
        try:
            solved = flow if share == 1 else case.solve(law, level.base.v)
        except SolveError:
            return False
        other = case.second_solution(solved)
        flows[share] = other or solved
        return (share == 1 and other is None) or level.excess(flows[share].v) <= 0

    _at_taps_of(level, found)
    share = first_where(passes, _RETREATS).first
    capacity = Capacity((share or 0.0) * found.kw, TWO_SOLUTIONS, found.capacity.element)
    if share is None:
        found = SolvedCapacity(capacity, level.base, level.base_taps)
    elif share < 1:
        found = replace(found, capacity=capacity, flow=flows[share])
    level.restore()
    return found


def confirmed(level: LoadLevel, found: SolvedCapacity) -> SolvedCapacity:
    """A search only proposes a capacity. Raises `SolveError` unless the limits accept its state."""
    _at_taps_of(level, found)
    violations = level.added_violations(found.flow.v)
    level.restore()
    if violations:
        each = violations[0]
        raise SolveError(
            "capacity-unconfirmed",
            f"The search ended at {found.kw:,.5g} kW, but that puts {each.noun} {each.owner} "
            f"{each.beyond}, at {each.quantity.words(each.value)}. No capacity is given.",
        )
    return found


def would_operate(level: LoadLevel, found: SolvedCapacity) -> list[str]:
    if not level.feeder.protection.devices:
        return []
    _at_taps_of(level, found)
    devices = level.feeder.protection.operating(found.flow.v)
    level.restore()
    return devices


def evidence(level: LoadLevel, site: str, found: SolvedCapacity) -> Evidence:
    fleet, flow = level.feeder.fleet, found.flow
    (v1, _, _), currents = map(fleet.by_sequence, (flow.voltages, flow.currents))
    kw, kvar = fleet.power(flow.voltages, flow.currents), (v1 * currents[0].conj()).imag
    parts = [part for each in currents for part in (each.real, each.imag)]
    columns = [*parts, kw * fleet.kva, kvar * fleet.kva, np.angle(currents[1] / v1, deg=True)]
    steps = [
        each.position(tap) for each, tap in zip(level.feeder.regulators, found.taps, strict=True)
    ]
    data = Evidence(
        inverters=np.transpose(columns).round(6).tolist(),
        curtailed_kw=curtailed_kw(fleet, flow.voltages, flow.currents).round(6).tolist(),
        taps=np.transpose([found.taps, steps]).round(6).tolist(),
    )
    if level.hosting.with_replay:
        data["replay"], data["confirmed"] = _replay(level, site, found)
    return data


def _replay(level: LoadLevel, site: str, found: SolvedCapacity) -> tuple[dict[str, str], bool]:
    feeder = level.feeder
    _at_taps_of(level, found)
    case = level.problem.case.with_plant(level.plant(site).sized(found.kw))
    replay = Replay.of(feeder, case, found.flow, found.pins)
    volts = replay.run()
    passes = volts is not None and level.excess(volts) <= _CONFIRMED
    level.restore()
    scripts = {"model": model_script(feeder).decode(), "after": replay.script().decode()}
    return scripts, passes


def _at_taps_of(level: LoadLevel, found: SolvedCapacity) -> None:
    if not np.array_equal(level.feeder.taps, found.taps):
        level.feeder.set_taps(found.taps)

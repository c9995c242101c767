"""What grid does each inverter see, and how strongly do they see each other?"""

from dataclasses import replace

import numpy as np

from ovua_feeder.commands.shared.opening import open_feeder
from ovua_feeder.commands.shared.records import fleet_columns, record, rows_of, table_of
from ovua_feeder.commands.thevenin.summary import Equivalent, TheveninSummary
from ovua_feeder.grid.powerflow.responses import conjugate_part, impedance_part
from ovua_feeder.inputs.options import FeederInputs, StudyOptions
from ovua_feeder.judge.problems import problem_of
from ovua_feeder.optimise.problem import DispatchProblem
from ovua_feeder.results.record import Record
from ovua_feeder.theory.arrays import Complex, Mask
from ovua_feeder.theory.sequences import unbalance_pct


def run(inputs: FeederInputs, options: StudyOptions) -> Record[TheveninSummary]:
    feeder = open_feeder(inputs)
    fleet, problem = feeder.fleet, problem_of(feeder, replace(options, monitor="inverters"))
    sites = np.flatnonzero(fleet.three_phase)
    names = [fleet.names[place] for place in sites]
    to_ohms, coupled = fleet.volts[sites, None] / fleet.amps[sites], np.zeros((0, 0), complex)
    if len(sites):
        coupled = problem.first_response[problem.monitoring.at_inverters][fleet.i2][sites]
    z, w = impedance_part(coupled) * to_ohms, conjugate_part(coupled) * to_ohms
    passive = _own_passive_impedance(problem)
    v1, v2, _ = np.where(fleet.three_phase, fleet.by_sequence(problem.before.voltages), passive[1])
    scr = 1 / np.abs(passive[0])
    columns = {
        **fleet_columns(feeder),
        "vg_pu": v2,
        "vuf_pct": unbalance_pct(np.array([v1, v2])),
        "z2_ohm": problem.z2 * fleet.ohms,
        "z2_pu": problem.z2,
        "z2_passive_ohm": passive[1] * fleet.ohms,
        "scr": scr,
        "cancel_pu": np.abs(v2) / np.abs(problem.z2),
    }
    coupling = {
        "at": np.repeat(names, len(names)).tolist(),
        "from": names * len(names),
        "z2_ohm": z.ravel(),
        "w2_ohm": w.ravel(),
    }
    summary = TheveninSummary(
        headline=(
            f"In {options.event}, the weakest grid is at {fleet.names[scr.argmin()]}, "
            f"with a short-circuit ratio of {scr.min():.1f}."
        ),
        event=str(options.event),
        inverters=tuple(Equivalent(**row) for row in rows_of(columns)),
        coupling_ohm=_by_inverter(z, fleet.three_phase),
    )
    tables = {"inverters": table_of(columns), "coupling": table_of(coupling)}
    return record("thevenin", feeder, summary, inputs.warnings, tables)


def _own_passive_impedance(problem: DispatchProblem) -> Complex:
    """Each inverter's own Z1, and below it Z2, from Y alone; NaN where it has no such current."""
    fleet, case = problem.fleet, problem.case
    own = np.full((2, len(fleet)), complex(np.nan, np.nan))
    for sequence, place in np.argwhere(fleet.has.reshape(3, -1)[:2]):
        nodes, amps = fleet.nodes[place], fleet.injection[sequence, place]
        volts = case.with_shunts(case.circuit.kernel.impedance(nodes, amps))
        own[sequence, place] = fleet.sensing[sequence, place] @ volts[nodes]
    return own


def _by_inverter(z: Complex, three_phase: Mask) -> tuple[tuple[complex, ...] | None, ...]:
    """A row for every inverter, with an entry for every inverter. Those without an I2 have none."""
    rows = np.full((len(z), len(three_phase)), complex(np.nan, np.nan))
    rows[:, three_phase] = z
    each = iter(rows.tolist())
    return tuple(tuple(next(each)) if has else None for has in three_phase)

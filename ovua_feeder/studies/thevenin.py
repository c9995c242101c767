"""What grid does each inverter see, and how strongly do they see each other?"""

from dataclasses import replace

import numpy as np

from ovua_feeder.common.record import Record
from ovua_feeder.devices.fleet import Freedom
from ovua_feeder.grid.powerflow.responses import PassiveResponse, conjugate_part, impedance_part
from ovua_feeder.inputs.options import FeederInputs, StudyOptions
from ovua_feeder.studies.common import open_feeder, problem_of, record, rows_of, table_of
from ovua_feeder.theory.sequences import unbalance_pct


def run(inputs: FeederInputs, options: StudyOptions) -> Record:
    feeder = open_feeder(inputs)
    fleet, problem = feeder.fleet, problem_of(feeder, replace(options, monitor="inverters"))
    to_ohms, count = fleet.volts[:, None] / fleet.amps, len(fleet)
    z, w = impedance_part(problem.coupling) * to_ohms, conjugate_part(problem.coupling) * to_ohms
    monitoring, free, passive = problem.monitoring, fleet.free(Freedom.ALL), fleet.idle()
    response = PassiveResponse(problem.case, free).of(monitoring)[monitoring.at_inverters]
    passive[free.index] = np.diagonal(impedance_part(response[free.index]))
    scr, before = 1 / np.abs(passive[fleet.i1]), fleet.by_sequence(problem.before.voltages)
    columns = {
        "name": fleet.names,
        "bus": [inverter.bus for inverter in fleet.inverters],
        "kva": fleet.kva,
        "vg_pu": before[1],
        "vuf_pct": unbalance_pct(before[:2]),
        "z2_ohm": np.diagonal(z),
        "z2_pu": problem.z2,
        "z2_passive_ohm": passive[fleet.i2] * fleet.ohms,
        "scr": scr,
        "cancel_pu": np.abs(before[1] / problem.z2),
    }
    coupling = {
        "at": np.repeat(fleet.names, count).tolist(),
        "from": fleet.names * count,
        "z2_ohm": z.ravel(),
        "w2_ohm": w.ravel(),
    }
    fields = {
        "headline": (
            f"In {options.event}, the weakest grid is at {fleet.names[scr.argmin()]}, "
            f"with a short-circuit ratio of {scr.min():.1f}."
        ),
        "event": str(options.event),
        "inverters": rows_of(columns),
        "coupling_ohm": z,
    }
    tables = {"inverters": table_of(columns), "coupling": table_of(coupling)}
    return record("thevenin", feeder, fields, inputs.warnings, tables)

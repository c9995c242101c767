"""The remedy of regulator taps alone: the best positions, and whether they can be held all day."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from ovua_feeder.common.record import Record
from ovua_feeder.errors import InputError, Notice, SolveError
from ovua_feeder.grid.edits.replay import Replay, replay_files
from ovua_feeder.grid.feeder import Feeder
from ovua_feeder.grid.powerflow.measurements import voltages_of
from ovua_feeder.inputs.operating_point import OperatingPoint
from ovua_feeder.inputs.options import FeederInputs, StudyOptions
from ovua_feeder.optimise.problems.dispatch import taps_alone
from ovua_feeder.studies.common import problem_of, record
from ovua_feeder.studies.measures import feeder_figures
from ovua_feeder.studies.proof import confirm_before
from ovua_feeder.theory.arrays import Real


def run(inputs: FeederInputs, options: StudyOptions, others: Sequence[OperatingPoint]) -> Record:
    """`others` are the states in which a regulator that no longer moves would be missed most."""
    feeder = Feeder(inputs)
    if not feeder.has_free_taps:
        raise InputError("no-regulator", "The model has no regulator that may move.")
    was, problem = feeder.taps, problem_of(feeder, options, explain=False)
    v = taps_alone(problem).state.flow.v
    taps, case = feeder.taps, feeder.case()
    after = feeder_figures(feeder, case, v, problem.monitoring.unbalance, options.limits.vuf_pct)
    replay = Replay.of(feeder, case, case.unsupported(v))
    warnings = confirm_before(replay, replace(problem, case=case), "after.dss")
    rows: list[dict[str, Any]] = [
        {
            "transformer": each.transformer,
            "winding": each.winding,
            "step_before": round(each.position(old), 4),
            "step_after": round(each.position(new), 4),
        }
        for each, old, new in zip(feeder.regulators, was, taps, strict=True)
    ]
    for point in others:
        warnings += _elsewhere(replace(inputs, point=point), options, taps)
    files = replay_files(feeder, {"after.dss": replay.script()})
    fields = {"after": after, "taps": rows}
    return record("taps", feeder, fields, warnings, {"taps": pd.DataFrame(rows)}, files)


def _elsewhere(inputs: FeederInputs, options: StudyOptions, taps: Real) -> list[Notice]:
    """Held taps may pass the range, or what the controls give there, by at most one step."""
    feeder, limits = Feeder(inputs), options.limits
    volts, step = voltages_of(feeder.network), max(each.step for each in feeder.regulators)
    acting = np.abs(volts.read(feeder.settled))
    feeder.set_taps(taps)
    try:
        v = feeder.case().unsupported(feeder.settled).v
    except SolveError:
        return [Notice("voltage-harm", f"At {inputs.point}, held taps have no solution.")]
    held, vuf = np.abs(volts.read(v)), problem_of(feeder, options).monitoring.unbalance.worst(v)[0]
    reached = [
        f"the voltage to {now:.3f} pu, against {was:.3f} pu with the regulators acting"
        for was, now, limit, sign in (
            (acting.max(), held.max(), limits.v_max_pu, 1),
            (acting.min(), held.min(), limits.v_min_pu, -1),
        )
        if sign * now > max(sign * was, sign * limit) + step
    ]
    reached += [f"VUF to {vuf:.2f}%"] * (vuf > limits.vuf_pct)
    return [Notice("voltage-harm", f"At {inputs.point}, held taps take {it}.") for it in reached]

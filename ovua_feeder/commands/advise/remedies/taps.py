"""Hold the regulators on the taps that suit the worst hour."""

from collections.abc import Iterator

import pandas as pd

from ovua_feeder.commands.advise.diagnosis import Diagnosis
from ovua_feeder.commands.advise.proposal import Proposal
from ovua_feeder.errors import InputError, counted, listing
from ovua_feeder.grid.feeder import Feeder
from ovua_feeder.inputs.operating_point import Edit
from ovua_feeder.judge.conditions import LoadLevels
from ovua_feeder.judge.plan import Plan
from ovua_feeder.judge.problems import problem_of
from ovua_feeder.model.syntax import quote
from ovua_feeder.optimise.problems.dispatch import taps_alone

RANK = 10

_A_YEAR = LoadLevels((0.4, 1.2))
"""Held taps stop regulating for the whole year, while a model seldom has more than a day."""


def proposals(diagnosis: Diagnosis) -> Iterator[Proposal]:
    feeder = diagnosis.at(diagnosis.worst)
    if not feeder.has_free_taps:
        raise InputError("no-regulator", "The model has no regulator that may move.")
    before = feeder.taps
    taps_alone(problem_of(feeder, diagnosis.options, explain=False))
    taps = pd.DataFrame(
        [
            (each.transformer, each.winding, each.position(old), each.position(new))
            for each, old, new in zip(feeder.regulators, before, feeder.taps, strict=True)
        ],
        columns=["transformer", "winding", "step_before", "step_after"],
    ).round(4)
    if (taps["step_after"] == taps["step_before"]).all():
        raise InputError("no-gain", "No other taps lower VUF and keep the voltage in range.")
    held = listing(f"{row.transformer} at {row.step_after:+g}" for row in taps.itertuples())
    yield Proposal(
        Plan(edits=(_held_as_they_stand(feeder),)),
        f"hold {counted(len(taps), 'regulator')} on fixed taps ({held})",
        {"tap": len(taps)},
        tables={"taps": taps},
        also_under=_A_YEAR,
    )


def _held_as_they_stand(feeder: Feeder) -> Edit:
    """MaxTapChange=0 is how OpenDSS fixes a regulator's tap."""
    steps = {
        quote(f"RegControl.{control.Name()}"): control.MaxTapChange()
        for control in feeder.engine.dss.RegControls
    }
    taps = [each.command(tap) for each, tap in zip(feeder.regulators, feeder.taps, strict=True)]
    return Edit(
        (*(f"Edit {name} maxtapchange=0" for name in steps), *taps),
        tuple(f"Edit {name} maxtapchange={most}" for name, most in steps.items()),
    )

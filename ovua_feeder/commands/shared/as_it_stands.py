"""What `advise` and `rephase` report of a feeder without support, in one solved state."""

from collections.abc import Sequence
from dataclasses import fields

import pandas as pd

from ovua_feeder.errors import listing
from ovua_feeder.grid.edits.replay import Replay
from ovua_feeder.grid.feeder import Feeder
from ovua_feeder.grid.powerflow.causes import causes_of
from ovua_feeder.inputs.options import StudyOptions
from ovua_feeder.judge.measures import bus_figures, feeder_figures
from ovua_feeder.judge.problems import monitoring_for
from ovua_feeder.results.parts import Cause

_CAUSES_SHOWN = 10


class AsItStands:
    """The attributes stay true when the feeder moves on."""

    def __init__(self, feeder: Feeder, options: StudyOptions) -> None:
        self._feeder, case, v, buses = feeder, feeder.case(), feeder.settled, feeder.network.buses
        self.monitored = monitoring_for(feeder, options).unbalance
        self.figures = feeder_figures(feeder, case, v, self.monitored, options.limits.vuf_pct)
        names = pd.Index(buses.named(buses.three_phase), name="bus")
        self.buses = pd.DataFrame(bus_figures(feeder.network, v), names)
        self.replay = Replay.of(feeder, case, case.before)

    def causes(self) -> tuple[tuple[Cause, ...], pd.DataFrame]:
        """Of V2 at the worst bus: the largest, and a table of all. Ask before the feeder moves."""
        causes = causes_of(self._feeder, self._feeder.settled, self.figures.worst_bus)
        table = pd.DataFrame(map(vars, causes), columns=[each.name for each in fields(Cause)])
        return tuple(causes[:_CAUSES_SHOWN]), table


def cause_words(causes: Sequence[Cause]) -> str:
    """The largest few, but for any whose share would read as 0%."""
    largest = (it for it in causes[:3] if it.share_pct >= 0.5)
    named = (f"{it.element} ({it.kind}, {it.share_pct:.0f}%)" for it in largest)
    return f"The largest causes are {listing(named)}."

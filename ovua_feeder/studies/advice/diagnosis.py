"""Is there a problem, when is it worst, and why?"""

from dataclasses import dataclass, replace
from typing import Any

import pandas as pd

from ovua_feeder.errors import Notice
from ovua_feeder.grid.feeder import Feeder
from ovua_feeder.grid.powerflow.causes import causes_of
from ovua_feeder.inputs.operating_point import OperatingPoint
from ovua_feeder.inputs.options import FeederInputs, StudyOptions
from ovua_feeder.studies import instant
from ovua_feeder.studies.common import monitoring_for
from ovua_feeder.studies.measures import bus_figures, feeder_figures
from ovua_feeder.studies.model_review import broken_limits, oddities, require_closed

_LIGHT_LOAD = 0.4
"""Of the snapshot: a usual night, for a model that has no shapes to say so."""


@dataclass
class Diagnosis:
    """The model as it is, at its worst hour or its snapshot. `inputs` lead there again."""

    inputs: FeederInputs
    feeder: Feeder
    before: dict[str, Any]
    buses: pd.DataFrame
    causes: list[dict[str, Any]]
    nameplate_vuf_pct: float
    extremes: list[OperatingPoint]
    """Other states, in which the voltage is at its lowest and its highest."""
    peaks: list[OperatingPoint]
    """Other hours at which some bus is at its worst, and above the limit."""
    notices: list[Notice]


def diagnose(inputs: FeederInputs, options: StudyOptions) -> Diagnosis:
    feeder, notices = Feeder(inputs), list[Notice]()
    nameplate = monitoring_for(feeder, options).unbalance.worst(feeder.settled)[0]
    extremes, peaks, v0 = [OperatingPoint(_LIGHT_LOAD * inputs.point.load_scale)], [], None
    require_closed(feeder)
    if feeder.shapes is not None:
        day = instant.extremes(inputs, options.monitor, options.limits.vuf_pct)
        inputs, notices, v0 = replace(inputs, point=day.worst), day.notices, day.highest_v0_pct
        feeder, extremes, peaks = Feeder(inputs), day.others, day.peaks
    network, v, monitored = (
        feeder.network,
        feeder.settled,
        monitoring_for(feeder, options).unbalance,
    )
    before = feeder_figures(feeder, feeder.case(), v, monitored, options.limits.vuf_pct)
    names = network.buses.named(network.buses.three_phase)
    buses = pd.DataFrame({"bus": names, **bus_figures(network, v)})
    watched = buses[buses["bus"].isin(monitored.owners)]
    ansi = watched.iloc[int(watched["nema_pct"].argmax())]
    before |= {"worst_ansi_pct": ansi["nema_pct"], "worst_ansi_bus": ansi["bus"]}
    before["highest_v0_pct"] = before["worst_v0_pct"] and (v0 or before["worst_v0_pct"])
    causes = causes_of(feeder, v, before["worst_bus"])
    notices += [*oddities(feeder), *broken_limits(network, v, options.limits)]
    return Diagnosis(inputs, feeder, before, buses, causes, nameplate, extremes, peaks, notices)

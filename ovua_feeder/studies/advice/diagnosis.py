"""Is there a problem, when is it worst, and why?"""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from ovua_feeder.errors import Notice
from ovua_feeder.grid.feeder import Feeder
from ovua_feeder.grid.powerflow.causes import causes_of
from ovua_feeder.inputs.operating_point import OperatingPoint
from ovua_feeder.inputs.options import FeederInputs, StudyOptions
from ovua_feeder.studies import instant
from ovua_feeder.studies.common import monitoring_for
from ovua_feeder.studies.measures import bus_figures, feeder_figures
from ovua_feeder.studies.model_review import broken_limits, oddities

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
    notices: list[Notice]


def diagnose(inputs: FeederInputs, options: StudyOptions) -> Diagnosis:
    feeder, notices = Feeder(inputs), list[Notice]()
    nameplate = monitoring_for(feeder, options).unbalance.worst(feeder.settled)[0]
    extremes = [OperatingPoint(_LIGHT_LOAD * inputs.point.load_scale)]
    if feeder.shapes is not None:
        hours, notices = instant.survey(inputs, options.monitor, np.random.default_rng(0))
        inputs = replace(inputs, point=max(hours, key=lambda it: it.vuf_pct).point)
        ends = min(hours, key=lambda it: it.v_min_pu), max(hours, key=lambda it: it.v_max_pu)
        feeder, extremes = Feeder(inputs), [each.point for each in dict.fromkeys(ends)]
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
    causes = causes_of(feeder, v, before["worst_bus"])
    notices += [*oddities(feeder), *broken_limits(network, v, options.limits)]
    return Diagnosis(inputs, feeder, before, buses, causes, nameplate, extremes, notices)

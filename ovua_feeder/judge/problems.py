"""A feeder and the user's options, as the problem that a strategy is given."""

from dataclasses import replace
from typing import Any

from ovua_feeder.grid.feeder import Feeder
from ovua_feeder.grid.powerflow.measurements import Unbalance
from ovua_feeder.grid.powerflow.monitoring import Monitoring, monitored_buses
from ovua_feeder.inputs.options import Limits, StudyOptions
from ovua_feeder.limits import default_limits
from ovua_feeder.optimise import objectives
from ovua_feeder.optimise.problem import DispatchProblem


def monitoring_for(
    feeder: Feeder, options: StudyOptions, *, normal: bool | None = None
) -> Monitoring:
    """`normal` picks the default of `--monitor` where it is not that of `options.event`."""
    normal = options.event.normal if normal is None else normal
    monitored = monitored_buses(feeder.network, feeder.fleet, options.monitor, normal=normal)
    return Monitoring(
        feeder.network,
        feeder.fleet,
        Unbalance(feeder.network, monitored),
        objectives.find(options.minimise).SEQUENCES,
    )


def limits_for(feeder: Feeder, options: StudyOptions) -> Limits:
    """The options' limits, with the guards that suit this fleet if none were named."""
    limits = options.limits
    return (
        replace(limits, guards=tuple(default_limits(feeder))) if limits.guards is None else limits
    )


def problem_of(feeder: Feeder, options: StudyOptions, **more: Any) -> DispatchProblem:
    """The feeder as it stands, in the event and under the limits that `options` name."""
    case, monitoring = feeder.case(options.event), monitoring_for(feeder, options)
    return DispatchProblem(
        feeder, case, monitoring, limits_for(feeder, options), objective=options.minimise, **more
    )

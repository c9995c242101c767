"""The operating points of `--at`, found before a study starts."""

from collections.abc import Sequence

from ovua_feeder.grid.feeder import Feeder
from ovua_feeder.inputs.operating_point import Hour, OperatingPoint
from ovua_feeder.inputs.options import FeederInputs, Monitor
from ovua_feeder.judge.hours import points_at
from ovua_feeder.judge.steps import Steps


def find(inputs: FeederInputs, asked: Sequence[Hour], monitor: Monitor) -> list[OperatingPoint]:
    feeder = Feeder(inputs, disarmed=True)
    return points_at(feeder, Steps(feeder).with_progress(), asked, monitor)

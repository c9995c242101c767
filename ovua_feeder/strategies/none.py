"""No support from the inverters. Where the taps are free, they alone do what they can."""

from ovua_feeder.optimise.least import taps_alone
from ovua_feeder.optimise.task import Dispatch, Task


def dispatch(task: Task) -> Dispatch:
    if task.free_taps and task.case.feeder.has_free_taps:
        return taps_alone(task)
    return Dispatch(task.before)

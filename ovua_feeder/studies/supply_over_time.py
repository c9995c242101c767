"""What a pass through time leaves undelivered: load with no supply, and curtailed output."""

from collections.abc import Iterable, Iterator

import numpy as np

from ovua_feeder.devices.output import curtailed_kw
from ovua_feeder.errors import Notice
from ovua_feeder.studies.outage import Supply
from ovua_feeder.studies.over_time.series import Series, Step

_SHORT_PU = 1e-3
"""Of an inverter's rating: a smaller shortfall is the error of a step's power flow."""


class Undelivered:
    """Takes note of the steps that pass through `watching`."""

    def __init__(self, series: Series) -> None:
        self._feeder, self._hours = series.feeder, series.timeline.substep_s / 3600
        self.curtailed_kwh = np.zeros(len(series.feeder.fleet))
        """For each inverter. Charging that is put off is not counted."""
        self.outage: list[Notice] = []
        """Of the first step at which the most load has no supply."""

    def watching(self, steps: Iterable[Step]) -> Iterator[Step]:
        supply, fleet, highest = Supply(self._feeder), self._feeder.fleet, 0.0
        for step in steps:
            flow = step.flow
            if (share := supply.share(flow.v)) > highest:
                highest, self.outage = share, supply.notices(flow.v, step.seconds)
            short = curtailed_kw(fleet, flow.voltages, flow.currents)
            counts = (fleet.output.real > 0) & (short >= _SHORT_PU * fleet.kva)
            self.curtailed_kwh += np.where(counts, short, 0.0) * self._hours
            yield step

"""`hosting --screen`: a site's capacity on the base case's linear model, with no power flow."""

from collections.abc import Sequence

import numpy as np

from ovua_feeder.commands.hosting.site_capacity.level import LoadLevel
from ovua_feeder.optimise.problems.criteria import Criterion
from ovua_feeder.optimise.problems.hosting import SolvedCapacity
from ovua_feeder.optimise.solvers.capacity import AT_MOST, Capacity


class LinearSearch:
    """Stands in for a `SiteSearch`. The flow of each answer is the base case's."""

    def __init__(self, level: LoadLevel, site: str) -> None:
        plant, v = level.plant(site), level.base.v
        slope = level.slope(plant)
        self._level, self._slopes = level, {each.name: each.read(slope) for each in level.criteria}
        self._rise = plant.rise(v, slope)

    def capacity(self, criteria: Sequence[Criterion]) -> SolvedCapacity:
        return min(self.by_criterion(criteria).values(), key=lambda each: each.kw)

    def by_criterion(self, criteria: Sequence[Criterion]) -> dict[str, SolvedCapacity]:
        level, found = self._level, {}
        for each in criteria:
            step, item = each.first_crossing(self._slopes[each.name])
            kw = _power(step, self._rise)
            ended = (
                Capacity(float(f"{kw:.4g}"), each.name, each.label(item)) if kw < np.inf else None
            )
            if ended is None or ended.kw >= level.hosting.max_kw:
                ended = Capacity(level.hosting.max_kw, AT_MOST)
            found[each.name] = SolvedCapacity(ended, level.base, level.base_taps)
        return found


def _power(step: float, rise: float) -> float:
    """The network is linear in the plant's current, which carries more at a higher voltage."""
    return step * max(1 + step * rise, 0.5) if step < np.inf else step

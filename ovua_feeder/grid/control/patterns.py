"""A seeded spread of load level and phase imbalance, for a model that has no load shapes."""

from collections.abc import Iterator

import numpy as np

from ovua_feeder.grid.feeder import Feeder
from ovua_feeder.grid.survey import edit
from ovua_feeder.inputs.operating_point import Edit

LEVEL, BY_PHASE, BY_LOAD = (0.4, 1.0), (0.85, 1.15), (0.7, 1.3)
"""The ranges of the factors on all loads, on those of each phase, and on each one. A model is
usually written for its peak, and a feeder's lightest hour has about 40% of that."""


class LoadPatterns:
    """The loads as they stand when this is made, and commands that vary them."""

    def __init__(self, feeder: Feeder) -> None:
        dss, wiring = feeder.engine.dss, feeder.network.wiring
        loads = [each for each in wiring.equipment if each.kind == "load"]
        self._names = [each.name for each in loads]
        self._kva = np.array(
            [complex(float(it.value(dss, "kw")), float(it.value(dss, "kvar"))) for it in loads]
        )
        self._shares = np.zeros((len(loads), 3))
        for row, load in enumerate(loads):
            phases = list({wiring.phase[node] for node in load.nodes if node} - {-1} or {0, 1, 2})
            self._shares[row, phases] = 1 / len(phases)

        self._as_modelled = self._commands(self._kva.tolist())

    def drawn(self, count: int, random: np.random.Generator) -> Iterator[tuple[float, Edit]]:
        """Each pattern's level and edit. Each factor covers its range evenly among them."""
        strata = np.argsort(random.random((4, count)), axis=1)
        for level, *phases in ((strata + random.random((4, count))) / count).T:
            level = float(np.interp(level, (0, 1), LEVEL))
            factors = self._shares @ np.interp(phases, (0, 1), BY_PHASE)
            factors *= level * random.uniform(*BY_LOAD, len(factors))
            yield level, Edit(self._commands((self._kva * factors).tolist()), self._as_modelled)

    def _commands(self, kva: list[complex]) -> tuple[str, ...]:
        pairs = zip(self._names, kva, strict=True)
        return tuple(edit(name, f"kw={s.real!r} kvar={s.imag!r}") for name, s in pairs)

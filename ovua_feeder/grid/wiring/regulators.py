"""The transformers whose taps a RegControl moves."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from ovua_feeder.model.syntax import quote
from ovua_feeder.theory.arrays import Real


@dataclass(frozen=True)
class Regulator:
    """One tap changer. The phases of one transformer are ganged."""

    transformer: str
    winding: int
    lowest: float
    highest: float
    step: float
    locked: bool
    """Whether its control has MaxTapChange=0, which fixes the tap where it is."""

    def position(self, tap: float) -> float:
        """The number of steps above a ratio of 1."""
        return (tap - 1) / self.step

    def tap(self, position: float) -> float:
        return round(1 + position * self.step, 12)

    def command(self, tap: float) -> str:
        name = quote(f"Transformer.{self.transformer}")
        return f"Edit {name} wdg={self.winding} tap={float(tap)!r}"


def read_regulators(dss: Any) -> list[Regulator]:
    """One for each winding under an enabled RegControl."""
    windings: dict[tuple[str, int], bool] = {}
    for control in dss.RegControls:
        key = control.Transformer().lower(), control.TapWinding()
        windings[key] = windings.get(key, True) and control.MaxTapChange() == 0
    known = {name.lower() for name in dss.Transformers.AllNames()}
    regulators, unit = [], dss.Transformers
    for (name, winding), locked in windings.items():
        if name not in known:
            continue
        unit.Name(name)
        unit.Wdg(winding)
        span = unit.MaxTap() - unit.MinTap()
        if dss.CktElement.Enabled() and span > 0 and unit.NumTaps() > 0:
            step = span / unit.NumTaps()
            regulators.append(Regulator(name, winding, unit.MinTap(), unit.MaxTap(), step, locked))
    return regulators


def read_taps(dss: Any, regulators: list[Regulator]) -> Real:
    taps = np.empty(len(regulators))
    for place, regulator in enumerate(regulators):
        dss.Transformers.Name(regulator.transformer)
        dss.Transformers.Wdg(regulator.winding)
        taps[place] = dss.Transformers.Tap()
    return taps

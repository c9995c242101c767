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


@dataclass(frozen=True)
class Relay:
    """How a RegControl measures in forward flow, per unit of its set point."""

    transformer: str
    across: tuple[int, int]
    """The nodes of its PT."""
    per_volt: float
    conductor: int
    """That of its CT, among the transformer's."""
    per_amp: complex
    """The line-drop compensator."""
    band_pu: float
    tap_raises: bool
    """Whether a higher tap raises the voltage that it sees."""


def read_relays(dss: Any, regulators: list[Regulator]) -> list[Relay]:
    """One for each of these regulators, none of which may be locked."""
    controls = {
        (each.Transformer().lower(), each.TapWinding()): each.Name()
        for each in dss.RegControls
        if each.MaxTapChange() != 0
    }
    return [_relay(dss, controls[each.transformer, each.winding], each) for each in regulators]


def _relay(dss: Any, name: str, regulator: Regulator) -> Relay:
    control, element, value = dss.RegControls, dss.CktElement, dss.Properties.Value
    control.Name(name)
    dss.Circuit.SetActiveElement(f"RegControl.{name}")
    winding, set_point = control.Winding(), control.ForwardVreg()
    # Of a control on the highest or the lowest phase, the first stands in.
    phase = int(value("ptphase")) - 1 if value("ptphase").isdigit() else 0
    remote = element.NodeRef() if value("bus") else None
    ratio = float(value("remoteptratio" if remote else "ptratio"))
    ohms = 0j if remote else complex(control.ForwardR(), control.ForwardX()) / control.CTPrimary()
    band = control.ForwardBand()

    dss.Transformers.Name(regulator.transformer)
    dss.Transformers.Wdg(winding)
    delta, phases, width = dss.Transformers.IsDelta(), element.NumPhases(), element.NumConductors()
    first, phase = (winding - 1) * width, phase if phase < phases else 0
    if remote:
        across = remote[0], remote[1] if delta else 0
    else:
        nodes = element.NodeRef()[first : first + width]
        across = nodes[phase], nodes[(phase + 1) % 3 if delta and phases == 3 else -1]
    return Relay(
        regulator.transformer,
        across,
        1 / (ratio * set_point),
        first + phase,
        ohms / set_point,
        band / set_point,
        winding == regulator.winding,
    )

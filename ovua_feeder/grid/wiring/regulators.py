"""The transformers and autotransformers whose taps a RegControl moves."""

import json
from dataclasses import dataclass
from typing import Any

import numpy as np

from ovua_feeder.grid.survey import numbers
from ovua_feeder.model.syntax import is_yes, quote
from ovua_feeder.theory.arrays import Real

_EVERY_PROPERTY = 1
"""The engine's DSSJSONFlags.Full."""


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
    kind: str = "Transformer"
    """Or AutoTrans."""

    @property
    def element(self) -> str:
        """Its full name among the branches."""
        return f"{self.kind.lower()}.{self.transformer}"

    def position(self, tap: float) -> float:
        """The number of steps above a ratio of 1."""
        return (tap - 1) / self.step

    def tap(self, position: float) -> float:
        return round(1 + position * self.step, 12)

    def command(self, tap: float) -> str:
        name = quote(f"{self.kind}.{self.transformer}")
        return f"Edit {name} wdg={self.winding} tap={float(tap)!r}"


def read_regulators(dss: Any) -> list[Regulator]:
    """One for each winding under an enabled RegControl."""
    windings: dict[tuple[str, int], bool] = {}
    senses_at: dict[str, str] = {}
    for control in dss.RegControls:
        key = control.Transformer().lower(), control.TapWinding()
        windings[key] = windings.get(key, True) and control.MaxTapChange() == 0
        senses_at[key[0]] = dss.CktElement.BusNames()[0]
    dss.Circuit.SetActiveClass("AutoTrans")
    kinds = {name.lower(): "AutoTrans" for name in dss.ActiveClass.AllNames()}
    # A Transformer goes before an AutoTrans of the same name, if it was defined before the control.
    for name in map(str.lower, dss.Transformers.AllNames()):
        if name in kinds and name in senses_at:
            dss.Circuit.SetActiveElement(f"Transformer.{name}")
            if senses_at[name] not in dss.CktElement.BusNames():
                continue
        kinds[name] = "Transformer"
    regulators = []
    for (name, winding), locked in windings.items():
        if name not in kinds:
            continue
        lowest, highest, count = _tap_range(dss, kinds[name], name, winding)
        if dss.CktElement.Enabled() and highest > lowest and count > 0:
            step = (highest - lowest) / count
            regulators.append(Regulator(name, winding, lowest, highest, step, locked, kinds[name]))
    return regulators


def _tap_range(dss: Any, kind: str, name: str, winding: int) -> tuple[float, float, int]:
    """A winding's lowest and highest tap, and the steps between. Its element becomes active."""
    if kind == "AutoTrans":
        # The engine has no interface for this class, and to choose a winding would be an edit.
        dss.Circuit.SetActiveElement(f"AutoTrans.{name}")
        found, place = json.loads(dss.Element.ToJSON(_EVERY_PROPERTY)), winding - 1
        return found["MinTap"][place], found["MaxTap"][place], found["NumTaps"][place]
    unit = dss.Transformers
    unit.Name(name)
    unit.Wdg(winding)
    return unit.MinTap(), unit.MaxTap(), unit.NumTaps()


def read_taps(dss: Any, regulators: list[Regulator]) -> Real:
    taps = np.empty(len(regulators))
    for place, regulator in enumerate(regulators):
        if regulator.kind == "AutoTrans":
            dss.Circuit.SetActiveElement(regulator.element)
            taps[place] = numbers(dss, "taps")[regulator.winding - 1]
        else:
            dss.Transformers.Name(regulator.transformer)
            dss.Transformers.Wdg(regulator.winding)
            taps[place] = dss.Transformers.Tap()
    return taps


def reversible_outlets(dss: Any, regulators: list[Regulator]) -> list[tuple[str, int]]:
    """The element and winding of each regulator whose control minds which way the power flows."""
    elements, found = {each.transformer: each.element for each in regulators}, []
    for control in dss.RegControls:
        name = control.Transformer().lower()
        if name in elements and (control.IsReversible() or is_yes(dss.Properties.Value("cogen"))):
            found.append((elements[name], control.Winding()))
    return found


def is_fed_backwards(dss: Any, element: str, winding: int) -> bool:
    """Whether active power enters by the regulated winding, in the engine's present solution."""
    dss.Circuit.SetActiveElement(element)
    return bool(dss.CktElement.TotalPowers()[2 * (winding - 1)] > 0)


@dataclass(frozen=True)
class Relay:
    """How a RegControl measures in forward flow, per unit of its set point."""

    regulator: Regulator
    across: tuple[int, int]
    """The nodes of its PT."""
    per_volt: float
    conductors: tuple[int, ...]
    """Those that pass through its CT, among the transformer's."""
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

    dss.Circuit.SetActiveElement(regulator.element)
    delta = value("conns").strip("[]").split(",")[winding - 1].strip().lower() == "delta"
    phases, width = element.NumPhases(), element.NumConductors()
    first, phase = (winding - 1) * width, phase if phase < phases else 0
    conductors, neutral = [first + phase], -1
    if regulator.kind == "AutoTrans":
        # Each coil has two ends of its own, and the series coil ends on the second terminal.
        neutral = phases + phase
        conductors += [phases + phase] if winding == 2 else []
    if remote:
        across = remote[0], remote[1] if delta else 0
    else:
        nodes = element.NodeRef()[first : first + width]
        across = nodes[phase], nodes[(phase + 1) % 3 if delta and phases == 3 else neutral]
    return Relay(
        regulator,
        across,
        1 / (ratio * set_point),
        tuple(conductors),
        ohms / set_point,
        band / set_point,
        winding == regulator.winding,
    )

"""The model's fuses, reclosers and relays as plain data."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, cast

from ovua_feeder.errors import InputError
from ovua_feeder.grid.protection.pickups import (
    Curve,
    InverseSquare,
    OverSteps,
    Pickup,
    Quantity,
    UnderSteps,
)
from ovua_feeder.grid.survey import each, numbers
from ovua_feeder.grid.wiring.network import Network
from ovua_feeder.inputs.options import Relay
from ovua_feeder.model.reclosers import NEWER_MARK

_INSTANT_S = 0.01
"""The engine's time for an instantaneous trip."""
_LEAST_REVERSE_KW = 1e-3
"""Below this, the direction of the power in an idle element is rounding."""


@dataclass(frozen=True)
class Device:
    """What one device measures, and where it operates."""

    name: str
    element: str
    """The monitored element, in full and in lower case: `line.l1`."""
    terminal: int = 1
    """Counted from 1, as in a script."""
    pickups: tuple[Pickup, ...] = ()
    conductors: int | None = None
    """It measures this many of the terminal's first conductors; None for those that are phases.

    The engine's devices take all of an element's `phases`, a neutral modelled as one included.
    """
    closed: bool = True
    """If what it switches is open already, it cannot operate."""
    unchecked: str = ""
    """Why it cannot be evaluated, if it cannot."""
    origin: str = ""
    """Where a table defined it, for messages."""


class _Unchecked(Exception):
    """The device's settings cannot be evaluated."""


def read_devices(dss: Any, network: Network, names: Sequence[str]) -> list[Device]:
    """The devices with these full lower-case names, whether they are enabled or not."""
    moving = switched_by_controls(dss) if names else set()
    return [_read(dss, network, name, moving) for name in names]


def listed_devices(relays: Sequence[Relay], taken: Sequence[Device]) -> list[Device]:
    """The rows of `--relays`, beside the model's own devices."""
    own = {device.name for device in taken}
    for relay in relays:
        if relay.name.lower() in own:
            text = f'{relay.origin}: the model has a device named "{relay.name}" already.'
            raise InputError("bad-table", text)
    return [
        Device(
            relay.name,
            relay.element,
            pickups=tuple(Pickup(cast(Quantity, name), amps) for name, amps in relay.pickups),
            origin=relay.origin,
        )
        for relay in relays
    ]


def switched_by_controls(dss: Any) -> set[str]:
    """The capacitors and switches that the model's controls may open and close."""
    value = dss.Properties.Value
    banks = {value("capacitor").lower().removeprefix("capacitor.") for _ in each(dss, "capcontrol")}
    switches = {value("switchedobj").lower() for _ in each(dss, "swtcontrol")}
    return switches | {f"capacitor.{name}" for name in banks}


def _read(dss: Any, network: Network, name: str, moving: set[str]) -> Device:
    kind = name.partition(".")[0]
    if kind not in _READERS or dss.Circuit.SetActiveElement(name) < 0:
        raise InputError("unknown-element", f'The model has no fuse, recloser or relay "{name}".')
    settings = _Settings(dss)
    element, terminal = settings.text("monitoredobj"), int(settings.number("monitoredterm"))
    if not element:
        return Device(name, element, unchecked="it monitors no element")
    closed = _closed_phases(dss, settings.text("switchedobj"), int(settings.number("switchedterm")))
    # A fuse has a link in each phase. To a relay or recloser, one open phase is an open switch.
    is_closed = settings.text("switchedobj") in moving or (any if kind == "fuse" else all)(closed)
    if branch := network.branches.by_name.get(element):
        phases = branch.phases
    else:
        dss.Circuit.SetActiveElement(element)
        phases = dss.CktElement.NumPhases()
    try:
        pickups, unchecked = tuple(_READERS[kind](settings, phases)), ""
    except _Unchecked as reason:
        pickups, unchecked = (), str(reason)
    return Device(name, element, terminal, pickups, phases, is_closed, unchecked)


def _closed_phases(dss: Any, element: str, terminal: int) -> list[bool]:
    dss.Circuit.SetActiveElement(element)
    active = dss.CktElement
    return [not active.IsOpen(terminal, phase + 1) for phase in range(active.NumPhases())]


class _Settings:
    """The properties of the device that is active when this is made."""

    def __init__(self, dss: Any) -> None:
        self._dss, self._name = dss, dss.CktElement.Name()

    def text(self, key: str) -> str:
        self._dss.Circuit.SetActiveElement(self._name)
        return str(self._dss.Properties.Value(key)).lower()

    def number(self, key: str) -> float:
        return float(self.text(key))

    def positive(self, key: str) -> float:
        if (value := self.number(key)) <= 0:
            raise _Unchecked(f"its {key} is not set above zero")
        return value

    def has_curve(self, name: str) -> bool:
        self._dss.Circuit.SetActiveClass("tcc_curve")
        return name in self._dss.ActiveClass.AllNames()

    def points(self, key: str) -> tuple[tuple[float, ...], tuple[float, ...]] | None:
        """The multiples and times of the TCC_Curve that a property names, if it names one."""
        name, dss = self.text(key), self._dss
        if name in ("", "none"):
            return None
        dss.Circuit.SetActiveClass("tcc_curve")
        dss.ActiveClass.Name(name)
        multiples, times = tuple(numbers(dss, "c_array")), tuple(numbers(dss, "t_array"))
        if not multiples or len(times) != len(multiples) or sorted(multiples) != list(multiples):
            raise _Unchecked(f'the points of its curve "{name}" are missing or out of order')
        return multiples, times


def _overcurrent(
    quantity: Quantity, curve: Curve, instant_amps: float, added_s: float, *, twice: bool = True
) -> Pickup:
    """The engine counts the added time `twice` in an instantaneous trip. Newer reclosers do not."""
    instant_s = _INSTANT_S + added_s if twice else _INSTANT_S
    instant = instant_amps if instant_amps > 0 else math.inf
    level = min(curve.start if curve.dial > 0 else math.inf, instant)
    return Pickup(quantity, level, curve, instant, instant_s, added_s)


def _fuse(settings: _Settings, phases: int) -> list[Pickup]:
    """It carries its own terminal's current, though the engine samples the first terminal's."""
    if not (points := settings.points("fusecurve")):
        return []
    curve = Curve(*points, settings.positive("ratedcurrent"))
    return [Pickup("phase", curve.start, curve, added_s=settings.number("delay"))]


def _recloser(settings: _Settings, phases: int) -> list[Pickup]:
    """Its first shot. Without a curve for that, an instantaneous setting is not used either."""
    shot, pickups = "fast" if settings.number("numfast") >= 1 else "delayed", []
    quantities: tuple[Quantity, ...] = ("phase", "ground")
    is_newer = settings.has_curve(NEWER_MARK)
    for quantity in quantities:
        if points := settings.points(quantity + shot):
            dial = settings.number(f"td{quantity[:2]}{shot}")
            curve = Curve(*points, settings.positive(f"{quantity}trip"), dial)
            instant, delay = settings.number(f"{quantity}inst"), settings.number("delay")
            pickups.append(_overcurrent(quantity, curve, instant, delay, twice=not is_newer))
    return pickups


def _relay(settings: _Settings, phases: int) -> list[Pickup]:
    kind = settings.text("type")
    delay, breaker = settings.number("delay"), settings.number("breakertime")
    if kind == "current":
        return _current_relay(settings, delay, breaker)
    if kind == "voltage":
        return _voltage_relay(settings, phases, breaker)
    if kind == "reversepower":
        kw = max(settings.number("phaseinst"), _LEAST_REVERSE_KW)
        return [_definite("reverse-power", kw, delay, breaker)]
    if kind not in ("46", "47"):
        raise _Unchecked(f"relays of type {kind} are not evaluated")
    if phases < 3:
        raise _Unchecked(f"a relay of type {kind} needs three phases")
    share = settings.positive(f"{kind}%pickup") / 100
    if kind == "47":
        return [_definite("v2", share * _base_volts(settings, phases), delay, breaker)]
    base = settings.positive("46baseamps")
    if delay > 0:
        return [_definite("i2", share * base, delay, breaker)]
    curve = InverseSquare((share,), (settings.positive("46isqt") / share**2,), base)
    return [Pickup("i2", curve.start, curve, added_s=breaker)]


def _current_relay(settings: _Settings, delay: float, breaker: float) -> list[Pickup]:
    """A delay makes both quantities definite-time, whether they have a curve or not."""
    pickups = []
    quantities: tuple[Quantity, ...] = ("phase", "ground")
    for quantity in quantities:
        if (trip := settings.number(f"{quantity}trip")) <= 0:
            continue
        if delay > 0:
            curve = Curve((1.0,), (delay,), trip)
        elif points := settings.points(f"{quantity}curve"):
            curve = Curve(*points, trip, settings.number(f"td{quantity}"))
        else:
            continue
        pickups.append(_overcurrent(quantity, curve, settings.number(f"{quantity}inst"), breaker))
    return pickups


def _voltage_relay(settings: _Settings, phases: int, breaker: float) -> list[Pickup]:
    pickups = []
    sides: dict[Quantity, type[Curve]] = {"overvoltage": OverSteps, "undervoltage": UnderSteps}
    for quantity, steps in sides.items():
        if points := settings.points(quantity.removesuffix("age") + "curve"):
            curve = steps(*points, _base_volts(settings, phases))
            pickups.append(Pickup(quantity, curve.start, curve, added_s=breaker))
    return pickups


def _definite(quantity: Quantity, level: float, delay: float, breaker: float) -> Pickup:
    return Pickup(quantity, level, instant_level=level, instant_s=delay, added_s=breaker)


def _base_volts(settings: _Settings, phases: int) -> float:
    return 1000 * settings.positive("kvbase") / (1 if phases == 1 else math.sqrt(3))


_READERS = {"fuse": _fuse, "recloser": _recloser, "relay": _relay}

"""What a study is asked to do, as plain data that can be sent to an engine process."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from ovua_feeder.devices.inverter import Inverter
from ovua_feeder.errors import Notice
from ovua_feeder.inputs.events import NORMAL, Event, Fault
from ovua_feeder.inputs.operating_point import Edit, Hour, OperatingPoint
from ovua_feeder.inputs.profiles import Profiles
from ovua_feeder.model import Model

Monitor = str | tuple[str, ...] | None
"""`all`, `inverters`, bus names, or None for the regime's default."""

StrategyChoice = str | Callable[[Any], Any]
"""A built-in strategy's name, or the user's own function."""


@dataclass(frozen=True)
class Relay:
    """A row of `--relays`: pickups in amps, by quantity, at an element's first terminal."""

    name: str
    element: str
    pickups: tuple[tuple[str, float], ...]
    origin: str = field(default="", compare=False)


@dataclass(frozen=True)
class FeederInputs:
    """A model and its inverters. `adopt` says which of the model's own are taken over.

    With that and `inverters` both None, the three-phase ones are.
    """

    model: Model
    inverters: tuple[Inverter, ...] | None
    warnings: tuple[Notice, ...] = ()
    head: tuple[str, ...] = ()
    """The elements at the feeder head, if the user names them."""
    adopt: str | None = None
    point: OperatingPoint = field(default_factory=OperatingPoint)
    profiles: Profiles | None = None
    """The inverters' output over time, for a run through it."""
    bundled_profiles: Path | None = None
    """Where such a run finds them if the user gives none."""
    relays: tuple[Relay, ...] = ()
    live_volts: tuple[tuple[str, complex], ...] = ()
    """By node, of a model that was copied from a solved circuit."""
    edits: tuple[Edit, ...] = ()
    """Made once the model has been solved. The controls then settle again."""


@dataclass(frozen=True)
class Limits:
    """Which guards are on, and the limits against which results are judged."""

    guards: tuple[str, ...] | None = None
    """None leaves the choice to the guards themselves, which know the fleet."""
    v_min_pu: float = 0.95
    v_max_pu: float = 1.05
    vuf_pct: float = 2.0
    v0_pct: float = 2.0
    existing: str = "hold"
    """Whether what is already past a limit gets no worse, or is left out of that limit."""
    target_pct: float | None = None
    """A VUF that the verdict is on, where it is not the limit that each bus is guarded to."""
    pickup_margin: float = 1.2
    loading_pu: float = 1.0

    @property
    def bus_vuf_pct(self) -> float:
        """No bus need be kept below a target that is above the limit."""
        return max(self.vuf_pct, self.target_pct or 0.0)

    @property
    def judged_pct(self) -> float:
        return self.target_pct or self.vuf_pct


@dataclass(frozen=True)
class StudyOptions:
    """How the fleet is dispatched. Every study that supports the feeder takes one."""

    strategies: tuple[StrategyChoice, ...] = ("coordinated",)
    event: Event = NORMAL
    monitor: Monitor = None
    limits: Limits = field(default_factory=Limits)
    controls: str = "frozen"
    minimise: str = "vuf"

    def ignoring_existing(self) -> "StudyOptions":
        """The same under `--existing ignore`."""
        return replace(self, limits=replace(self.limits, existing="ignore"))


@dataclass(frozen=True)
class SizingOptions:
    """What a new fleet must achieve, and what keeps it buildable."""

    target_pct: float
    candidates: tuple[str, ...] | None = None
    max_sites: int | None = None
    step_kva: float = 1.0
    wires: int = 3
    brief: bool = False
    """Whether to give up, and not search for the nearest, if the target is out of reach."""


@dataclass(frozen=True)
class TuningOptions:
    """What the firmware accepts, and what the settings are tuned on."""

    max_gain: float = 500.0
    lead_deg: tuple[float, float] = (90.0, 180.0)
    faults: tuple[Fault, ...] = ()
    points: int = 12
    seed: int = 0


@dataclass(frozen=True)
class RephasingOptions:
    """How many moves may be made, and what stays where it is."""

    moves: int = 3
    excluded: tuple[str, ...] = ()
    at: Hour | None = None
    """The hour of the states before and after, where that is not the snapshot."""


@dataclass(frozen=True)
class AdviceOptions:
    """What the remedies may use, and the user's price for each item of work."""

    moves: int = 3
    excluded: tuple[str, ...] = ()
    adopt: str = "inverters"
    prices: tuple[tuple[str, float], ...] = ()


def strategy_name(choice: StrategyChoice) -> str:
    if isinstance(choice, str):
        return choice
    return str(getattr(choice, "__name__", type(choice).__name__))

"""The rows that the summaries of several commands list."""

from dataclasses import dataclass

from ovua_feeder.results.json_form import JsonObject


@dataclass(frozen=True, kw_only=True)
class Adoption(JsonObject):
    """How much of the model's own generation was taken over, and how much was left as it is."""

    mode: str = "none"
    taken_units: int = 0
    taken_kva: float = 0.0
    left_units: int = 0
    left_kva: float = 0.0


@dataclass(frozen=True, kw_only=True)
class ListedInverter(JsonObject):
    """Who an inverter is. The first release had only three-wire ones."""

    name: str
    bus: str
    kva: float
    connection: str = "3w"
    phase: str = "abc"
    """The traced phases that it is connected to."""


@dataclass(frozen=True, kw_only=True)
class ExistingProblem(JsonObject):
    """A bus or element that is past a limit, or close to it, before anything is done."""

    limit: str
    name: str
    value: float
    """In pu for voltage, and in percent for the others."""


@dataclass(frozen=True, kw_only=True)
class BindingLimit(JsonObject):
    """A limit that a result has reached: its kind, and the inverter, bus or element."""

    kind: str
    name: str


@dataclass(frozen=True, kw_only=True)
class Cause(JsonObject):
    """What one element adds to V2 at a bus, in percent of that bus's V1 and against it."""

    element: str
    kind: str
    v2_re_pct: float
    v2_im_pct: float
    share_pct: float
    bus: str
    a_kw: float
    b_kw: float
    c_kw: float
    together_with: str | None

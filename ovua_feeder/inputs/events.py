"""What can happen to a feeder: a fault at a bus, or a sag at the source."""

import math
from dataclasses import dataclass

from ovua_feeder.devices.inverter import bus_name
from ovua_feeder.errors import InputError

FAULT_TYPES = ("ag", "bg", "cg", "ab", "bc", "ca", "abg", "bcg", "cag", "abc")
NEUTRAL_FAULTS = ("an", "bn", "cn")
"""To the neutral conductor, which only some models have. A sweep runs them only if asked."""

EVERY_FAULT = (*FAULT_TYPES, *NEUTRAL_FAULTS)
DEFAULT_OHMS = 0.01
_BOLTED_OHMS = 1e-4  # what OpenDSS itself makes of r=0


@dataclass(frozen=True)
class Fault:
    """`bc` is one resistor between two phases; `bcg` and `abc` one from each phase to ground."""

    bus: str
    phases: str
    ohms: float = DEFAULT_OHMS

    def __post_init__(self) -> None:
        object.__setattr__(self, "bus", bus_name(self.bus))
        object.__setattr__(self, "phases", fault_type(self.phases))
        if not (math.isfinite(self.ohms) and self.ohms >= 0):
            raise InputError(
                "bad-fault", f"A fault's resistance must be 0 ohms or more, not {self.ohms:g}."
            )

    @classmethod
    def parse(cls, text: str) -> "Fault":
        """Read BUS:PHASES[:OHMS]. The bus's own name may hold colons."""
        head, _, last = text.rpartition(":")
        if head and last.strip().isalpha() and last.strip().lower() not in ("nan", "inf"):
            return cls(head, last)
        bus, _, phases = head.rpartition(":")
        try:
            ohms = float(last)
        except ValueError:
            bus = ""
        if not bus:
            raise InputError(
                "bad-fault", f'Write a fault as BUS:PHASES[:OHMS], such as 671:ag:1, not "{text}".'
            )
        return cls(bus, phases, ohms)

    @property
    def nodes(self) -> tuple[int, ...]:
        """The node numbers of the phases that the fault touches."""
        return tuple("abc".index(phase) + 1 for phase in self.phases.rstrip("gn"))

    @property
    def grounded(self) -> bool:
        return self.phases == "abc" or self.phases.endswith("g")

    @property
    def resistance(self) -> float:
        return self.ohms or _BOLTED_OHMS

    def __str__(self) -> str:
        return f"{self.bus}:{self.phases}:{self.ohms:.12g}"


@dataclass(frozen=True)
class Sag:
    """The source's own voltage becomes `v1_pu`∠0 positive and `v2_pu`∠`degrees` negative."""

    v1_pu: float
    v2_pu: float
    degrees: float = 0.0

    def __post_init__(self) -> None:
        if not (0 < self.v1_pu <= 2 and 0 <= self.v2_pu <= 2 and math.isfinite(self.degrees)):
            raise InputError(
                "bad-sag",
                f"A sag is in per unit: V1 above 0 and V2 from 0, both up to 2. Got {self}.",
            )

    @classmethod
    def parse(cls, text: str) -> "Sag":
        """Read V1:V2:DEG."""
        try:
            v1, v2, degrees = map(float, text.split(":"))
        except ValueError:
            raise InputError(
                "bad-sag", f'Write a sag as V1:V2:DEG, such as 0.5:0.3:50, not "{text}".'
            ) from None
        return cls(v1, v2, degrees)

    def __str__(self) -> str:
        return f"{self.v1_pu:.12g}:{self.v2_pu:.12g}:{self.degrees:.12g}"


@dataclass(frozen=True)
class Event:
    """A fault, a sag, both, or neither (normal operation).

    `source_z_scale` multiplies the source's impedance; the paper's grid is stiffer before its sag.
    """

    fault: Fault | None = None
    sag: Sag | None = None
    source_z_scale: float = 1.0

    @property
    def normal(self) -> bool:
        return self.fault is None and self.sag is None

    def __str__(self) -> str:
        parts = [f"{kind} {what}" for kind in ("fault", "sag") if (what := getattr(self, kind))]
        return " with ".join(parts) or "normal operation"


NORMAL = Event()


def fault_type(text: str) -> str:
    """The contract's spelling of a fault type, whatever the order and case of its letters."""
    letters = sorted(text.strip().lower())
    for known in EVERY_FAULT:
        if letters in (sorted(known), sorted("abcg") if known == "abc" else None):
            return known
    raise InputError(
        "bad-fault", f'"{text}" is not a fault type. Choose from {", ".join(EVERY_FAULT)}.'
    )

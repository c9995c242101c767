"""What a simulation is asked to do, as plain data that can be sent to an engine process."""

import math
from dataclasses import dataclass, field
from numbers import Integral

from ovua_feeder.common import caps
from ovua_feeder.devices.inverter import Inverter
from ovua_feeder.dynamics.parameters import Parameters
from ovua_feeder.errors import InputError
from ovua_feeder.inputs.events import NORMAL, Event, Sag

STIFF_GRID = Event(source_z_scale=0.5)
"""The short-circuit ratio is 20 before the sag; the feeder's own is the 10 in it."""

_KVA = 250.0
# Vg and the storage's rating, per unit.
_CASES = {"A1": (0.1, 0.0), "A2": (0.1, 0.3), "B": (0.3, 0.3), "C": (0.3, 0.1), "D": (0.3, 0.19)}


@dataclass(frozen=True)
class SimulationOptions:
    """With `trigger_pu` None, every inverter starts at cycle 0.

    `healthy` is the grid before the event and after it has cleared. `case` names a paper's case.
    """

    cycles: int = 60
    trigger_pu: float | None = 0.85
    clear_after: int | None = None
    z_error_pct: float = 0.0
    parameters: Parameters = field(default_factory=Parameters)
    healthy: Event = NORMAL
    case: str | None = None

    def __post_init__(self) -> None:
        if not _is_count(self.cycles):
            raise _bad(f"--cycles must be a whole number, 1 or more, not {self.cycles}.")
        caps.require_at_most(self.cycles, caps.CYCLES, "cycles")
        if self.trigger_pu is not None and not 0 < self.trigger_pu <= 2:
            raise _bad(f"--trigger is in per unit, above 0 and up to 2, not {self.trigger_pu:g}.")
        if self.clear_after is not None and not (
            _is_count(self.clear_after) and self.clear_after < self.cycles
        ):
            raise _bad(
                f"--clear-after must be a whole number, 1 or more and below --cycles "
                f"({self.cycles}), not {self.clear_after}."
            )
        if not -100 < self.z_error_pct < math.inf:
            raise _bad(f"--z-error is a percentage above -100, not {self.z_error_pct:g}.")

    def cleared(self, cycle: int) -> bool:
        return self.clear_after is not None and cycle >= self.clear_after


@dataclass(frozen=True)
class PaperCase:
    """One of the paper's five cases, as inputs for the bundled `paper` feeder."""

    name: str
    event: Event
    inverter: Inverter


def paper_case(text: str) -> PaperCase:
    name = text.strip().upper()
    if name not in _CASES:
        raise _bad(f'--case is one of {", ".join(_CASES)}, not "{text}".')
    vg, storage = _CASES[name]
    inverter = Inverter("pcc", _KVA, name="ibr", kw=_KVA, imax_pu=1.5, storage_kw=storage * _KVA)
    return PaperCase(name, Event(sag=Sag(0.5, vg, 50)), inverter)


def _is_count(value: object) -> bool:
    return isinstance(value, Integral) and int(value) >= 1


def _bad(message: str) -> InputError:
    return InputError("bad-option", message)

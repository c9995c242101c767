"""The paper's five cases, as inputs for the bundled `paper` feeder."""

from dataclasses import dataclass

from ovua_feeder.devices.inverter import Inverter
from ovua_feeder.errors import InputError
from ovua_feeder.inputs.events import Event, Sag

STIFF_GRID = Event(source_z_scale=0.5)
"""The short-circuit ratio is 20 before the sag; the feeder's own is the 10 in it."""

_KVA = 250.0
# Vg and the storage's rating, per unit.
_CASES = {"A1": (0.1, 0.0), "A2": (0.1, 0.3), "B": (0.3, 0.3), "C": (0.3, 0.1), "D": (0.3, 0.19)}


@dataclass(frozen=True)
class PaperCase:
    name: str
    event: Event
    inverter: Inverter


def paper_case(text: str) -> PaperCase:
    name = text.strip().upper()
    if name not in _CASES:
        raise InputError("bad-option", f'--case is one of {", ".join(_CASES)}, not "{text}".')
    vg, storage = _CASES[name]
    inverter = Inverter("pcc", _KVA, name="ibr", kw=_KVA, imax_pu=1.5, storage_kw=storage * _KVA)
    return PaperCase(name, Event(sag=Sag(0.5, vg, 50)), inverter)

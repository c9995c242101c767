"""The circuit's voltage sources, as Norton equivalents whose voltage can be replaced."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from ovua_feeder.errors import InputError
from ovua_feeder.grid.survey import terminal_nodes
from ovua_feeder.grid.wiring.branches import active_admittance
from ovua_feeder.grid.wiring.equipment import Equipment
from ovua_feeder.inputs.events import Sag
from ovua_feeder.theory.arrays import Complex, Index

_FORMING_PU = 0.3
"""An inverter that is idle or empty leaves its island far below this."""


@dataclass(frozen=True, eq=False)
class Source:
    """One Vsource: `nodes` has a row for each of its two terminals."""

    name: str
    nodes: Index
    admittance: Complex
    """Between its terminals."""
    base_volts: float
    pu: float
    degrees: float
    rotation: Complex
    """Its phases in its own positive and negative sequence."""
    frequency_hz: float

    @property
    def emf(self) -> Complex:
        """The volts behind its impedance."""
        return self.phasors(self.pu, self.degrees, sequence=0)

    @property
    def rated(self) -> Complex:
        """The same at 1 pu."""
        return self.phasors(1.0, self.degrees, sequence=0)

    @property
    def positive_ohms(self) -> float:
        """|Z1|."""
        return 1 / float(abs(self.admittance[0] @ self.rotation[0]))

    @property
    def earthing_ohms(self) -> float:
        """The impedance in its star point that its Z0 stands for: (Z0 − Z1)/3."""
        zero_ohms = 1 / max(float(abs(self.admittance[0].sum())), 1e-30)
        return max(zero_ohms - self.positive_ohms, 0.0) / 3

    def phasors(self, pu: float, degrees: float, sequence: int) -> Complex:
        volts: Complex = self.rotation[sequence] * self.base_volts * pu
        return volts * complex(np.exp(1j * np.radians(degrees)))


def read_sources(dss: Any) -> list[Source]:
    """The enabled Vsources, the circuit's own first."""
    return [_read_source(dss, source) for source in dss.Vsources]


def _read_source(dss: Any, source: Any) -> Source:
    phases = source.Phases()
    backward = dss.Properties.Value("sequence").lower().startswith("n")
    # The engine spaces the phases evenly, and basekv is the voltage between two of them.
    between = 2 * np.sin(np.pi / phases) if phases > 1 else 1
    return Source(
        name=source.Name().lower(),
        nodes=terminal_nodes(dss),
        admittance=active_admittance(dss)[:phases, :phases],
        base_volts=1000 * source.BasekV() / between,
        pu=source.PU(),
        degrees=source.AngleDeg(),
        rotation=_rotation(phases)[::-1] if backward else _rotation(phases),
        frequency_hz=source.Frequency(),
    )


def _rotation(phases: int) -> Complex:
    """Evenly spaced phases, in positive and in negative sequence."""
    return np.exp(-2j * np.pi * np.outer([1, -1], np.arange(phases)) / phases)


def grid_former(dss: Any, unit: Equipment, v: Complex) -> Source | None:
    """An inverter as the source of its island, if it is grid-forming and holds the voltage up."""
    if unit.kind not in ("storage", "pvsystem") or unit.value(dss, "controlmode").lower() != "gfm":
        return None
    phases, volts = unit.phases, 1000 * float(unit.value(dss, "kv"))
    near, far = unit.nodes[:phases], unit.nodes[-1:] * phases
    if phases == 3 and unit.value(dss, "conn").lower() == "delta":
        far = near[1:] + near[:1]
    elif phases > 1:
        volts /= np.sqrt(3)
    across = v[near] - v[far]
    if np.abs(across).min() < _FORMING_PU * volts:
        return None
    rotation = _rotation(phases)
    nodes, siemens = np.array([near, far], np.intp), np.eye(phases, dtype=complex)
    return Source(unit.name, nodes, siemens, volts, 1.0, 0.0, rotation, dss.Solution.Frequency())


@dataclass(frozen=True)
class Sagged:
    """A source in a sag: the angle of its positive sequence, and its negative-sequence volts."""

    source: Source
    pu: float
    degrees: float
    negative: Complex

    @property
    def emf(self) -> Complex:
        return self.source.phasors(self.pu, self.degrees, sequence=0) + self.negative


def sagged(sources: list[Source], sag: Sag) -> list[Sagged]:
    """Apply a sag to every source.

    Each keeps its angle to the first. That angle comes from a transformer's shift, or from the
    source being one phase of a set, and the negative sequence turns the other way for both.
    """
    widths = [source.nodes.shape[1] for source in sources]
    if not sources or set(widths) - {1, 3} or widths.count(1) % 3:
        raise InputError("bad-sag", "A sag needs three-phase sources; this model has others.")
    shifts = [source.degrees - sources[0].degrees for source in sources]
    return [
        Sagged(source, sag.v1_pu, shift, source.phasors(sag.v2_pu, sag.degrees - shift, sequence=1))
        for source, shift in zip(sources, shifts, strict=True)
    ]

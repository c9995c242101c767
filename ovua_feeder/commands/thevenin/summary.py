"""What `thevenin` finds."""

from dataclasses import dataclass

from ovua_feeder.results.parts import ListedInverter
from ovua_feeder.results.summary import FeederSummary


@dataclass(frozen=True, kw_only=True)
class Equivalent(ListedInverter):
    """V2 = Vg + Z2·I2 at one inverter. A single-phase unit has only `scr`; the rest is NaN."""

    vg_pu: complex
    vuf_pct: float
    z2_ohm: complex
    z2_pu: complex
    z2_passive_ohm: complex
    scr: float
    cancel_pu: float


@dataclass(frozen=True, kw_only=True)
class TheveninSummary(FeederSummary):
    event: str
    inverters: tuple[Equivalent, ...]
    coupling_ohm: tuple[tuple[complex, ...] | None, ...]
    """The change of V2 at each inverter for I2 from each. A single-phase unit has no row."""

    @property
    def three_phase(self) -> list[Equivalent]:
        return [
            it for it, row in zip(self.inverters, self.coupling_ohm, strict=True) if row is not None
        ]


SUMMARY = TheveninSummary

"""A hosting study's sites and rows as plain data, for the process that asks and those that work."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import ClassVar, NamedTuple, NotRequired, TypedDict

from ovua_feeder.inputs.operating_point import OperatingPoint

CRITERIA = ("vuf", "voltage", "thermal", "deviation")
SAME_CAPACITY = 0.01
"""Capacities are found to within this share."""

CORRECTIONS = {
    2: "how conductors, earthing, voltage bases, ratings and misspelt choices are read, "
    "--load-scale on fixed loads, locked regulators, and an induction motor's slip",
    3: "protection operating in the search, support that takes a bus above the VUF limit, taps "
    "that are unsafe with the plant off, controls that never rest, and second solutions",
    4: "ratings from a spacing and wires, reclosers' pickups and curves, regulators that "
    "reverse or are on autotransformers, load shapes (uneven hours and time mode among them), a "
    "generator's fuel, a full or empty battery, a load's power factor under --load-scale, and "
    "volt-var, which now puts reactive power first",
}
"""What each revision of the method corrected. Add a line whenever a row's figures can change."""
REVISION = max(CORRECTIONS)
"""The revision of the method that computes a row now. The first release's is 1."""


@dataclass(kw_only=True)
class SiteRow:
    """One strategy at one site. The fields are the columns of the database, in order."""

    TABLE: ClassVar[str] = "sites"
    KEY: ClassVar[tuple[str, ...]] = ("site", "strategy")

    site: str
    kw_without: float | None = None
    limit_without: str | None = None
    kw_with: float | None = None
    limit_with: str | None = None
    element_without: str | None = None
    element_with: str | None = None
    kw_vuf: float | None = None
    kw_voltage: float | None = None
    kw_thermal: float | None = None
    kw_deviation: float | None = None
    limit_vuf: str | None = None
    limit_voltage: str | None = None
    limit_thermal: str | None = None
    limit_deviation: str | None = None
    load_scale_without: float | None = None
    load_scale_with: float | None = None
    bus: str
    strategy: str
    status: str
    message: str | None = None
    power_flows_without: int | None = None
    power_flows_with: int | None = None
    number: int
    method_revision: int = REVISION
    at_hours_without: float | None = None
    at_hours_with: float | None = None
    would_operate: str | None = None
    kw_cleared_without: float | None = None
    kw_cleared_with: float | None = None
    existing_without: str | None = None
    existing_with: str | None = None
    kw_taps_alone: float | None = None
    dispatch: str | None = None
    """`Evidence`, as JSON."""


class Evidence(TypedDict):
    """What stands behind a capacity, with a line for each inverter and each regulator."""

    inverters: list[list[float]]
    taps: list[list[float]]
    curtailed_kw: NotRequired[list[float]]
    replay: NotRequired[dict[str, str]]
    """The scripts `model` and `after`, in a study of one site."""
    confirmed: NotRequired[bool]
    """Whether plain OpenDSS solves them to a state that meets the criteria."""


class Site(NamedTuple):
    """One place for new generation, and the strategies still to be run on it."""

    number: int
    name: str
    strategies: tuple[str, ...]
    screen: bool = False
    """Whether estimates will do."""

    def row(self, strategy: str, status: str, message: str | None = None) -> SiteRow:
        return SiteRow(
            site=self.name,
            bus=_bus_of(self.name),
            number=self.number,
            strategy=strategy,
            status=status,
            message=message,
        )


@dataclass(frozen=True)
class HostingOptions:
    """The plant, and what it must not break. A negative `pf` absorbs reactive power."""

    criteria: tuple[str, ...]
    max_kw: float
    pf: float
    max_loading_pct: float
    max_deviation_pct: float
    points: tuple[OperatingPoint, ...] = (OperatingPoint(),)
    """The states of the feeder, of which the lowest capacity counts."""
    with_replay: bool = False
    screen: bool = False

    @property
    def kvar_per_kw(self) -> float:
        return float((1 - self.pf**2) ** 0.5 / self.pf)


def rounded_down(kw: float) -> str:
    """A capacity as text, so that the size shown passes too."""
    if not math.isfinite(kw):
        return "-"
    digits = 0 if abs(kw) >= 100 else 1 if abs(kw) >= 10 else 2
    return f"{math.floor(kw * 10**digits + 1e-6) / 10**digits:,.{digits}f}"


def numbered_as_every_site(begun: Mapping[int, str], every: Sequence[str]) -> bool:
    """Whether the sites of some rows, by number, can be from a run of `--sites all`.

    `every` is what that gives now; sites may have come and gone since. Such a run starts at the
    source's bus, takes the buses in order, follows a three-phase site with its phases, and has no
    site between two named phases.
    """
    position = {site: number for number, site in enumerate(every)}
    order = [position[site] for _, site in sorted(begun.items()) if site in position]
    return (
        order == sorted(order)
        and _bus_of(begun.get(0, every[0])) == _bus_of(every[0])
        and all(site.count(".") <= 1 for site in begun.values())
        and all(
            _bus_of(begun.get(n + 1, site)) == site for n, site in begun.items() if "." not in site
        )
    )


def _bus_of(site: str) -> str:
    return site.partition(".")[0]

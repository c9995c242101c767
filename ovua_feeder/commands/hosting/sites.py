"""A hosting study's sites and rows as plain data, for the process that asks and those that work."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

from ovua_feeder.errors import InputError
from ovua_feeder.inputs.operating_point import OperatingPoint
from ovua_feeder.inputs.options import require_positive

CRITERIA = ("vuf", "voltage", "thermal", "deviation")

SAME_CAPACITY = 0.01
"""Capacities are found to within this share."""

CORRECTIONS = {
    2: "how conductors, earthing, voltage bases, ratings and misspelt choices are read, "
    "--load-scale on fixed loads, locked regulators, and an induction motor's slip",
    3: "protection operating in the search, support that takes a bus above the VUF limit, taps "
    "that are unsafe with the plant off, controls that never rest, and second solutions",
    4: "ratings from a spacing and wires, reclosers' pickups and curves, regulators on "
    "autotransformers, load shapes (uneven hours and time mode among them), a generator's fuel, a "
    "full or empty battery, a load's power factor under --load-scale, and volt-var, which now puts "
    "reactive power first",
}
"""What each revision of the method corrected. Add a line whenever a row's figures can change."""
REVISION = max(CORRECTIONS)
"""The revision of the method that computes a row now. The first release's is 1."""

KEY = ("site", "strategy")
COLUMNS: dict[str, type] = {
    "site": str,
    "kw_without": float,
    "limit_without": str,
    "kw_with": float,
    "limit_with": str,
    "element_without": str,
    "element_with": str,
    **{f"kw_{name}": float for name in CRITERIA},
    **{f"limit_{name}": str for name in CRITERIA},
    "load_scale_without": float,
    "load_scale_with": float,
    "bus": str,
    "strategy": str,
    "status": str,
    "message": str,
    "power_flows_without": int,
    "power_flows_with": int,
    "number": int,
    "method_revision": int,
    "at_hours_without": float,
    "at_hours_with": float,
    "would_operate": str,
    "kw_cleared_without": float,
    "kw_cleared_with": float,
    "existing_without": str,
    "existing_with": str,
    "kw_taps_alone": float,
    "dispatch": str,
}


class Site(NamedTuple):
    """One place for new generation, and the strategies still to be run on it."""

    number: int
    name: str
    strategies: tuple[str, ...]
    screen: bool = False
    """Whether estimates will do."""

    def row(self, strategy: str, status: str, **figures: Any) -> dict[str, Any]:
        place = {"site": self.name, "bus": _bus_of(self.name), "number": self.number}
        return {
            **place,
            "strategy": strategy,
            "status": status,
            **figures,
            "method_revision": REVISION,
        }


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

    def __post_init__(self) -> None:
        require_positive(self.max_kw, "--max-kw")
        require_positive(self.max_loading_pct, "--max-loading")
        require_positive(self.max_deviation_pct, "--max-deviation")
        if not 0 < abs(self.pf) <= 1:
            raise InputError(
                "bad-option", f"--pf lies between -1 and 1 and is not 0; got {self.pf:g}."
            )

    @property
    def kvar_per_kw(self) -> float:
        return float((1 - self.pf**2) ** 0.5 / self.pf)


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

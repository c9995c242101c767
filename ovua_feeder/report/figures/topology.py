"""A record's feeder: its buses, how they are linked, and where they lie."""

from collections.abc import Iterable
from functools import cached_property

import numpy as np
import pandas as pd

from ovua_feeder.report.figures.placing import Places, place
from ovua_feeder.report.figures.tree import Tree, grow
from ovua_feeder.results.record import Record
from ovua_feeder.theory.arrays import Index, Real

_MOST_MAPPED = 40_000


class Topology:
    """Worked out once for all of a report's figures, and only if one is drawn."""

    def __init__(self, record: Record) -> None:
        self.buses = record.tables["map_buses"]
        self.names = pd.Index(self.buses["bus"])
        self._links = record.tables["map_links"]
        self._file = record.summary.coordinates
        fault = (record.summary.options or {}).get("fault")
        self.fault_bus = fault.rsplit(":", 2)[0] if isinstance(fault, str) else None

    @cached_property
    def tree(self) -> Tree:
        return grow(self.buses, self._links)

    @cached_property
    def links(self) -> Index:
        return self.tree.links()

    @cached_property
    def places(self) -> Places:
        return place(self.buses, self.tree)

    def has_room_for(self, panels: int) -> bool:
        """Whether so many maps of this feeder still make a page that is quick to open."""
        return panels <= 2 or len(self.names) * panels <= _MOST_MAPPED

    def rows(self, names: Iterable[str]) -> Index:
        """Each bus's number, or -1 for a name that the feeder lacks. `66.2` is at bus 66."""
        buses = [name.partition(".")[0] for name in names]
        return np.asarray(self.names.get_indexer(pd.Index(buses)), np.intp)

    def spread(self, names: Iterable[str], values: Iterable[float]) -> Real:
        """Values for some buses as an array over all of them, NaN elsewhere."""
        rows, everywhere = self.rows(names), np.full(len(self.names), np.nan)
        everywhere[rows[rows >= 0]] = np.array(list(values), float)[rows >= 0]
        return everywhere

    def distance(self) -> tuple[Real, str]:
        """How far each bus is from the source, and the title of that axis."""
        km = self.buses["distance_km"].to_numpy(float)
        if np.nan_to_num(km).any():
            return km, "Distance from the source (km)"
        return self.buses["hops"].to_numpy(float), "Distance from the source (elements in series)"

    def note(self) -> str:
        """What a reader must know about where the buses are drawn."""
        if self.places.schematic:
            return "The model has too few coordinates, so this is a schematic, not to scale."
        said = [f"The coordinates are from {self._file}."] if self._file else []
        if lacking := self.places.guessed - self.places.distant:
            buses = "1 bus has" if lacking == 1 else f"{lacking:,} buses have"
            said.append(f"{buses} no usable coordinates: the map goes by the neighbours there.")
        if self.places.distant:
            distant = self.places.distant
            buses = "1 bus lies" if distant == 1 else f"{distant:,} buses lie"
            said.append(f"{buses} far from the rest: the map is not to scale there.")
        return " ".join(said)

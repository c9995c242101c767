"""The lines, transformers and other passive elements, and the currents in their conductors."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import sparse

from ovua_feeder.grid.survey import terminal_nodes
from ovua_feeder.theory.arrays import Complex, Index, Mask

_OPEN_SIEMENS = 2e-12
"""The engine leaves 1e-12 on the diagonal of an open conductor."""


@dataclass(frozen=True)
class Branch:
    """One passive element. `nodes` has a row for each terminal; node 0 is ground."""

    name: str
    nodes: Index
    phases: int
    normal_amps: float
    shunt: bool
    first_row: int
    """Where its conductors begin among those of all branches."""
    first_entry: int
    """Where its admittances begin in the data of `Branches.admittance`."""

    @property
    def kind(self) -> str:
        return self.name.partition(".")[0]

    @property
    def is_transformer(self) -> bool:
        return self.kind in ("transformer", "autotrans")

    def rows(self, terminal: int) -> range:
        """The rows of one terminal's conductors; terminals count from 0."""
        width = self.nodes.shape[1]
        return range(self.first_row + terminal * width, self.first_row + (terminal + 1) * width)


class Branches:
    """Every enabled passive element. `admittance @ v` gives the amps into each conductor."""

    def __init__(self, dss: Any, node_count: int) -> None:
        self._dss = dss
        self.items: list[Branch] = []
        blocks: list[Complex] = []
        row = entry = 0
        element, listed = dss.CktElement, dss.PDElements
        more = listed.First()
        while more:
            nodes = terminal_nodes(dss)
            name, phases, amps = element.Name().lower(), element.NumPhases(), element.NormalAmps()
            self.items.append(Branch(name, nodes, phases, amps, bool(listed.IsShunt()), row, entry))
            blocks.append(active_admittance(dss).ravel())
            row += nodes.size
            entry += nodes.size**2
            more = listed.Next()

        self.by_name = {item.name: item for item in self.items}
        sizes = np.array([item.nodes.size for item in self.items], np.intp)
        self.node_of_row: Index = _joined([item.nodes.ravel() for item in self.items], np.intp)
        self._series = np.repeat([not item.shunt for item in self.items], sizes).astype(bool)
        widths = np.repeat(sizes, sizes)
        starts = np.concatenate([[0], np.cumsum(widths)])
        first_rows = np.repeat(np.cumsum(sizes) - sizes, sizes)
        self._row_of_column = np.arange(entry) + np.repeat(first_rows - starts[:-1], widths)
        self._entries: Complex = _joined(blocks, np.complex128)
        self._pattern = (self.node_of_row[self._row_of_column], starts)
        self._shape = (row, node_count + 1)
        self.admittance = self._assemble()

    def block(self, branch: Branch) -> Complex:
        """The element's primitive admittance matrix, as a view."""
        size = branch.nodes.size
        return self._entries[branch.first_entry : branch.first_entry + size**2].reshape(size, size)

    def closed(self, branch: Branch) -> Mask:
        """Which conductors of each terminal are closed: the engine clears an open one's row."""
        own = np.abs(self.block(branch).diagonal())
        return (own > _OPEN_SIEMENS).reshape(branch.nodes.shape)

    def series_siemens(self, branch: Branch) -> list[complex]:
        """From end to end of each conductor of an element with two terminals; 0 if it is open."""
        through: list[complex] = (-self.block(branch).diagonal(branch.nodes.shape[1])).tolist()
        return through

    def reread(self, names: list[str]) -> None:
        """Read these elements' admittances again. If any moved, `admittance` is a new object."""
        moved = False
        for branch in (self.by_name[name] for name in names):
            self._dss.Circuit.SetActiveElement(branch.name)
            fresh = active_admittance(self._dss)
            if not np.array_equal(fresh, self.block(branch)):
                self.block(branch)[:] = fresh
                moved = True
        if moved:
            self.admittance = self._assemble()

    def read_currents_at(self, node_of_row: Index) -> None:
        """Have `admittance` take each conductor's volts at these nodes, as after a phase move."""
        self._pattern = (node_of_row[self._row_of_column], self._pattern[1])
        self.admittance = self._assemble()

    def tap_slope(self, element: str, winding: int, v: Complex) -> tuple[range, Complex]:
        """A transformer's conductors, and their change of amps for a relative change of tap.

        A tap t divides its winding's rows and columns of the admittance matrix by t.
        """
        branch = self.by_name[element]
        tapped = np.zeros(branch.nodes.shape)
        tapped[winding - 1] = 1
        block, chosen, volts = self.block(branch), tapped.ravel(), v[branch.nodes.ravel()]
        slope = -(chosen * (block @ volts) + block @ (chosen * volts))
        return range(branch.first_row, branch.first_row + len(slope)), slope

    def losses_kw(self, v: Complex) -> float:
        """Active power lost in the series elements."""
        entering = v[self.node_of_row] * np.asarray(self.admittance @ v).conj()
        return float(entering.real[self._series].sum()) / 1000

    def _assemble(self) -> "sparse.csr_array[np.complex128]":
        # A copy, since scipy may sort and merge the entries in place.
        return sparse.csr_array((self._entries, *self._pattern), shape=self._shape, copy=True)


def active_admittance(dss: Any) -> Complex:
    """YPrim of the active element, which the engine gives column by column."""
    flat = np.array(dss.CktElement.YPrim(), float).view(np.complex128)
    size = round(len(flat) ** 0.5)
    return flat.reshape(size, size).T


def _joined(parts: list[Any], dtype: type) -> Any:
    return np.concatenate(parts) if parts else np.zeros(0, dtype)

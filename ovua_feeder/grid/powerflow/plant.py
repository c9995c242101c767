"""New generation at one site, as a hosting-capacity study adds it."""

from dataclasses import dataclass, replace

import numpy as np

from ovua_feeder.theory.arrays import Complex, Index


@dataclass(frozen=True)
class Plant:
    """Constant power at any voltage, shared equally by the node `pairs` that it lies across."""

    pairs: Index
    kw: float
    kvar_per_kw: float = 0.0

    def sized(self, kw: float) -> "Plant":
        return replace(self, kw=kw)

    def injection(self, v: Complex) -> tuple[Index, Complex]:
        """The plant's nodes, and its amps into them at voltages `v`, each as one row."""
        return self.pairs.reshape(1, -1), np.outer(self._amps(v), [1, -1]).reshape(1, -1)

    def slope(self, v: Complex) -> Complex:
        """For each pair, the w of ΔI = w·conj(ΔV)."""
        return -self._amps(v) / self._across(v).conj()

    def rise(self, v: Complex, change: Complex) -> float:
        """The share by which a change of the node volts adds to the power of the same amps."""
        return float((self._across(change) / self._across(v)).real.mean())

    def _across(self, v: Complex) -> Complex:
        across: Complex = v[self.pairs[:, 0]] - v[self.pairs[:, 1]]
        return across

    def _amps(self, v: Complex) -> Complex:
        each = 1000 * self.kw * complex(1, self.kvar_per_kw) / len(self.pairs)
        return (each / self._across(v)).conj()

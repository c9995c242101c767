"""What each regulator's control sees, as a linear map of the node volts."""

from collections.abc import Sequence

import numpy as np
from scipy import sparse

from ovua_feeder.grid.powerflow.measurements import Measurement, Rows, weighted_rows
from ovua_feeder.grid.wiring.network import Network
from ovua_feeder.grid.wiring.regulators import Relay
from ovua_feeder.theory.arrays import Complex, Index


class RelayVoltages(Measurement):
    """(V/PT + (R + jX)·I/CT)/Vreg, where I flows into the regulated winding."""

    noun = "regulator"

    def __init__(self, network: Network, relays: Sequence[Relay]) -> None:
        self._branches = branches = network.branches
        pairs = np.array([each.across for each in relays], np.intp).reshape(-1, 2)
        self._sensed = weighted_rows(
            network, pairs, np.outer([each.per_volt for each in relays], [1, -1])
        )
        first_rows = [branches.by_name[f"transformer.{r.transformer}"].first_row for r in relays]
        self._conductors: Index = np.array(
            [first + each.conductor for first, each in zip(first_rows, relays, strict=True)],
            np.intp,
        )
        self._per_amp: Complex = np.array([each.per_amp for each in relays], complex)
        super().__init__(self._compensated(), [each.transformer for each in relays])

    def present_rows(self) -> Rows:
        if self._admittance is not self._branches.admittance:
            self.rows = self._compensated()
        return self.rows

    def branch_change(self, conductors: range, amps: Complex) -> Complex:
        change = np.zeros(self._admittance.shape[0], complex)
        change[conductors] = amps
        return np.asarray(change[self._conductors] * self._per_amp, complex)

    def _compensated(self) -> Rows:
        self._admittance = self._branches.admittance
        drop = sparse.csr_array(self._admittance[self._conductors])
        drop.data *= np.repeat(self._per_amp, np.diff(drop.indptr))
        return sparse.csr_array(self._sensed + drop)

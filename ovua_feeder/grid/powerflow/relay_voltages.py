"""What each regulator's control sees, as a linear map of the node volts."""

from collections.abc import Sequence

import numpy as np
from scipy import sparse

from ovua_feeder.grid.powerflow.measurements import BranchCurrents, Rows, weighted_rows
from ovua_feeder.grid.wiring.network import Network
from ovua_feeder.grid.wiring.regulators import Relay
from ovua_feeder.theory.arrays import Complex


class RelayVoltages(BranchCurrents):
    """(V/PT + (R + jX)·I/CT)/Vreg, where I flows into the regulated winding."""

    noun = "regulator"

    def __init__(self, network: Network, relays: Sequence[Relay]) -> None:
        pairs = np.array([each.across for each in relays], np.intp).reshape(-1, 2)
        self._sensed = weighted_rows(
            network, pairs, np.outer([each.per_volt for each in relays], [1, -1])
        )
        by_name = network.branches.by_name
        conductors = [
            by_name[each.regulator.element].first_row + conductor
            for each in relays
            for conductor in each.conductors
        ]
        relay_of = [place for place, each in enumerate(relays) for _ in each.conductors]
        self._summing = sparse.csr_array(np.eye(len(relays))[:, relay_of])
        """Adds up the conductors of each CT."""
        per_amp = np.array([each.per_amp for each in relays], complex)[relay_of]
        names = [each.regulator.transformer for each in relays]
        super().__init__(network, np.array(conductors, np.intp), per_amp, names)

    def branch_change(self, conductors: range, amps: Complex) -> Complex:
        return np.asarray(self._summing @ super().branch_change(conductors, amps), complex)

    def _make_rows(self) -> Rows:
        return sparse.csr_array(self._sensed + self._summing @ super()._make_rows())

"""What each regulator's control sees, as a linear map of the node volts."""

from collections.abc import Sequence

import numpy as np
from scipy import sparse

from ovua_feeder.grid.powerflow.measurements import BranchCurrents, Rows, weighted_rows
from ovua_feeder.grid.wiring.network import Network
from ovua_feeder.grid.wiring.regulators import Relay


class RelayVoltages(BranchCurrents):
    """(V/PT + (R + jX)·I/CT)/Vreg, where I flows into the regulated winding."""

    noun = "regulator"

    def __init__(self, network: Network, relays: Sequence[Relay]) -> None:
        pairs = np.array([each.across for each in relays], np.intp).reshape(-1, 2)
        self._sensed = weighted_rows(
            network, pairs, np.outer([each.per_volt for each in relays], [1, -1])
        )
        names, by_name = [each.transformer for each in relays], network.branches.by_name
        conductors = [
            by_name[f"transformer.{each.transformer}"].first_row + each.conductor for each in relays
        ]
        per_amp = np.array([each.per_amp for each in relays], complex)
        super().__init__(network, np.array(conductors, np.intp), per_amp, names)

    def _make_rows(self) -> Rows:
        return sparse.csr_array(self._sensed + super()._make_rows())

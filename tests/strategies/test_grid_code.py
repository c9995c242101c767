"""The grid-code law against EPRI's OpenDER model with dynamic voltage support on."""

import numpy as np
import pytest
from fleets import lone
from plain_opendss import NEGATIVE, POSITIVE

from ovua_feeder.strategies.grid_code import grid_code

opender = pytest.importorskip("opender")


def opender_currents(v1, v2, limit):
    der = opender.DER_PV()
    der.der_file.NP_ABNORMAL_OP_CAT = "CAT_III"
    der.der_file.DVS_MODE_ENABLE, der.der_file.DVS_K = True, 2
    der.der_file.MC_ENABLE = False
    der.der_file.NP_CURRENT_PU = limit
    phases = v1 * POSITIVE + v2 * NEGATIVE
    der.update_der_input(v_pu=1, f=60, p_dc_pu=0)
    der.run()
    der.update_der_input(v_pu=np.abs(phases).tolist(), theta=np.angle(phases).tolist())
    for _ in range(3):
        der.run()
    return der.i_pos_pu, der.i_neg_pu


@pytest.mark.parametrize(
    ("v1", "v2", "degrees", "limit"),
    [(0.8, 0.1, 0, 1.2), (0.75, 0.2, 130, 1.2), (0.5, 0.3, 50, 1.2), (0.6, 0.4, -100, 1.0)],
)
def test_the_currents_are_those_of_opender(v1, v2, degrees, limit, monkeypatch):
    monkeypatch.setattr(opender.DER, "t_s", 0.02)
    pair = np.array([v1, v2 * np.exp(1j * np.radians(degrees))]) * np.exp(0.3j)
    ours = grid_code(lone(imax_pu=limit), np.append(pair, 0), normal=False)[:2]
    assert ours == pytest.approx(opender_currents(*pair, limit), abs=1e-12)

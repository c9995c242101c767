"""Volt-var against EPRI's OpenDER, at the voltages that plain OpenDSS finds in the replay."""

import numpy as np
import pytest
from in_process import replay, study
from mixed_fleets import MIXED
from small_models import write

from ovua_feeder import Inverter

opender = pytest.importorskip("opender")


def kvar_of_opender(inverter, volts_pu):
    """Category B's default curve, at rest. `volts_pu` has one phasor, or three."""
    der = opender.DER_PV()
    settings, single = der.der_file, len(volts_pu) == 1
    settings.NP_PHASE = "SINGLE" if single else "THREE"
    settings.NP_V_MEAS_UNBALANCE, settings.QV_MODE_ENABLE = "POS", True
    sizes, angles = np.abs(volts_pu).tolist(), np.angle(volts_pu).tolist()
    der.update_der_input(
        p_dc_pu=inverter.kw / inverter.kva, f=60, v_pu=sizes[0] if single else sizes
    )
    if not single:
        der.update_der_input(theta=angles)
    der.run()
    assert der.p_out_pu == pytest.approx(inverter.kw / inverter.kva, abs=1e-3)
    return der.q_out_pu * inverter.kva


@pytest.mark.parametrize("source_pu", [0.95, 1.0, 1.04, 1.075])
def test_each_inverter_gives_the_kvar_of_opender(source_pu, tmp_path):
    text = MIXED["explicit neutral"].text.replace("pu=1.02", f"pu={source_pu}")
    fleet = [
        Inverter("house.1", 8, kw=4),
        Inverter("far.1", 100, kw=30),
        Inverter("mid", 90, kw=40),
    ]
    result = study(write(tmp_path, text), fleet, strategy="volt-var")
    plain = replay(result)
    v, mv = plain.volts(), plain.base_volts("mid")
    terminals = [
        [(v["house.1"] - v["house.4"]) / plain.base_volts("house")],
        [v["far.1"] / mv],
        plain.phases(["mid"])[0] / mv,
    ]
    theirs = [kvar_of_opender(*each) / each[0].kva for each in zip(fleet, terminals, strict=True)]
    ours = [
        found.kva_out.imag / unit.kva for found, unit in zip(plain.injections(), fleet, strict=True)
    ]
    assert ours == pytest.approx(theirs, abs=1e-3)
    assert np.abs(theirs).max() > 0.05

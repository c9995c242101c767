"""Volt-var against EPRI's OpenDER, at the voltages that plain OpenDSS finds in the replay."""

import numpy as np
import pytest
from in_process import codes, replay, study
from mixed_fleets import MIXED
from planning_support import no_workers
from small_models import write

import ovua_feeder
from ovua_feeder import Inverter

opender = pytest.importorskip("opender")


def kva_of_opender(inverter, volts_pu):
    """P + jQ in per unit under category B's default curve. `volts_pu` has one phasor, or three."""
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
    return complex(der.p_out_pu, der.q_out_pu)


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
    theirs = [kva_of_opender(*each) for each in zip(fleet, terminals, strict=True)]
    ours = [found.kva_out / unit.kva for found, unit in zip(plain.injections(), fleet, strict=True)]
    assert ours == pytest.approx(theirs, abs=1e-3)
    assert np.abs(np.imag(theirs)).max() > 0.05


SUNNY = """\
Clear
New Circuit.sunny basekv=11 pu=1.04 bus1=sub mvasc3=100 mvasc1=100
New Line.main bus1=sub bus2=end r1=0.5 x1=0.3 r0=0.9 x0=1 length=6 units=km
New Load.farm phases=1 bus1=end.2 kv=6.35 kw=40
New Loadshape.sun npts=4 interval=6 mult=[0 1 0.5 0]
New PVSystem.field bus1=end {unit} daily=sun vmaxpu=1.2
Set VoltageBases=[11]
CalcVoltageBases
"""
WHOLE, SINGLE = "kv=11 kva=900 pmpp=900", "phases=1 bus1=end.1 kv=6.35 kva=300 pmpp=300"


def sunny(folder, unit):
    return write(folder, SUNNY.format(unit=unit))


@pytest.mark.parametrize(
    ("unit", "strategy"), [(WHOLE, "volt-var"), (SINGLE, "volt-var"), (SINGLE, "local")]
)
def test_a_plant_at_its_rating_gives_up_the_output_that_opender_does(unit, strategy, tmp_path):
    master, asked = sunny(tmp_path, unit), {"strategy": strategy, "adopt": "inverters"}
    result = study(master, **asked)
    plain, (row,) = replay(result), result["inverters"]
    volts = plain.phases(["end"])[0][: 3 if unit == WHOLE else 1] / plain.base_volts("end")
    theirs = row["kva"] * kva_of_opender(Inverter("end", 1, kw=1), volts)
    assert plain.injections()[0].kva_out == pytest.approx(theirs, abs=0.2)
    assert row["curtailed_kw"] == pytest.approx(row["kva"] - theirs.real, abs=0.2)
    assert row["curtailed_kw"] > 5
    assert f"{row['curtailed_kw']:.1f} kW of output is curtailed" in result.headline
    assert "no-headroom" not in codes(result)

    with no_workers():
        run = ovua_feeder.simulate(master, cycles=90, **asked)
        day = ovua_feeder.timeseries(master, **asked)
        site = ovua_feeder.hosting(master, sites="sub", criteria="thermal", max_kw=1, **asked)
    assert run["inverters"][0]["curtailed_kw"] == pytest.approx(row["curtailed_kw"], abs=0.2)
    # Only the six hours of full sun are at the rating.
    assert day["curtailed"][0]["after_kwh"] == pytest.approx(6 * row["curtailed_kw"], abs=1)
    assert f"{day['after']['curtailed_kwh']:.1f} kWh" in day.headline
    dispatch = site.tables["dispatch"]
    assert dispatch["curtailed_kw"].tolist() == pytest.approx([row["curtailed_kw"]], abs=0.2)
    assert all("curtailed" in codes(each) for each in (result, run, day, site))


def test_a_plant_with_watt_priority_keeps_its_output(tmp_path):
    result = study(sunny(tmp_path, WHOLE + " wattpriority=yes"), strategy="volt-var")
    assert replay(result).injections()[0].kva_out.real == pytest.approx(900, abs=0.1)


def test_in_a_fault_the_curves_kvar_comes_first_within_the_current_limit(tmp_path):
    result = study(sunny(tmp_path, WHOLE), strategy="volt-var", fault="end:abc:5")
    (found,) = replay(result).injections()
    assert found.kva_out.imag == pytest.approx(0.44 * 900, abs=0.5)
    assert found.peak_pu(900) == pytest.approx(1.2, abs=1e-3)

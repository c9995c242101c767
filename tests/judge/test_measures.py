"""The figures for each bus, for the feeder and for each inverter, against the replay."""

import numpy as np
import pytest
from in_process import check, codes, confirmed, phasors, replay, study, thevenin
from plain_opendss import Plain, sequences
from small_models import KINDS, PAIR, RADIAL, write

from ovua_feeder import Inverter

SUBSTATION = RADIAL.replace("basekv=11 bus1=grid", "basekv=33 bus1=bulk") + (
    "New Transformer.sub buses=[bulk grid] conns=[delta wye] kvs=[33 11] kvas=[5000 5000] xhl=6\n"
    "New Capacitor.bank bus1=mid kv=11 kvar=300\n"
)


def deviation_pct(sizes):
    return 100 * np.abs(sizes - sizes.mean()).max() / sizes.mean()


@pytest.mark.parametrize("fault", [None, "far:bcg:4"])
@pytest.mark.parametrize(
    ("text", "head", "terminal"),
    [(RADIAL, "Vsource.source", 0), (SUBSTATION, "Transformer.sub", 1)],
)
def test_losses_loading_and_what_protection_sees(text, head, terminal, fault, tmp_path):
    result = study(write(tmp_path, text, "33 11"), PAIR, fault=fault)
    for when in ("before", "after"):
        plain, figures = replay(result, when), result[when]
        loadings = plain.loadings()
        zero, _, negative = sequences(plain.currents(head)[terminal, :3])
        assert figures["losses_kw"] == pytest.approx(plain.losses_kw(), rel=1e-4)
        assert figures["max_loading_pct"] == pytest.approx(100 * max(loadings.values()), rel=1e-4)
        assert figures["max_loading_element"] == max(loadings, key=loadings.get)
        assert figures["head_element"] == head.lower()
        assert figures["head_i2_amps"] == pytest.approx(abs(negative), abs=1e-3)
        assert figures["head_3i0_amps"] == pytest.approx(3 * abs(zero), abs=1e-3)


def test_the_head_current_in_a_sag_is_that_of_the_first_line(tmp_path):
    result = study(write(tmp_path, RADIAL), PAIR, sag="0.6:0.2:70")
    negative = sequences(replay(result).currents("Line.first")[0])[2]
    assert result["after"]["head_i2_amps"] == pytest.approx(abs(negative), abs=1e-3)


def test_each_buss_measures_follow_their_definitions(tmp_path):
    result = study(write(tmp_path, KINDS["explicit neutral"].text), PAIR)
    for when in ("before", "after"):
        plain = replay(result, when)
        for row in result.buses.to_dict("records"):
            phases = plain.phases([row["bus"]])[0] - plain.volts().get(f"{row['bus']}.4", 0)
            zero, positive, negative = np.abs(sequences(phases))
            expected = {
                "vuf": 100 * negative / positive,
                "v0_v1": 100 * zero / positive,
                "ieee": deviation_pct(np.abs(phases)),
                "nema": deviation_pct(np.abs(phases - phases[[1, 2, 0]])),
            }
            found = {name: row[f"{name}_{when}_pct"] for name in expected}
            assert found == pytest.approx(expected, abs=1e-4)
    assert "zero-sequence" in codes(result)


def test_an_ungrounded_bus_has_no_phase_measures(tmp_path):
    kind = KINDS["delta"]
    buses = check(write(tmp_path, kind.text, kind.bases)).buses
    assert buses["bus"][buses["v0_v1_pct"].isna()].tolist() == list(kind.ungrounded)


def test_each_inverters_angles_and_headroom(tmp_path):
    result = study(write(tmp_path, RADIAL), PAIR, fault="mid:ab:4", strategy="joint")
    plain = confirmed(result, PAIR)
    for row, found in zip(result["inverters"], plain.injections(), strict=True):
        _, i1, i2 = np.array(sequences(found.amps)) * 3 * found.base_volts / (1000 * row["kva"])
        v1, v2 = plain.pair_pu([found.bus])[:, 0]
        reported = [row[f"i{p}_amps"] * np.exp(1j * np.radians(row[f"i{p}_deg"])) for p in "abc"]
        assert reported == pytest.approx(found.amps)
        assert [complex(*row["i1_pu"]), complex(*row["i2_pu"])] == pytest.approx([i1, i2], abs=1e-6)
        assert (row["v1_after_pu"], row["v2_after_pu"]) == pytest.approx((abs(v1), abs(v2)))
        assert row["i2_lead_deg"] == pytest.approx(np.angle(i2 / v2, deg=True) % 360, abs=1e-3)
        assert row["in_ieee2800_band"] == (90 <= row["i2_lead_deg"] <= 100)
        assert row["headroom_pu"] == pytest.approx(1.2 - found.peak_pu(row["kva"]), abs=1e-5)


def test_the_papers_grid_has_its_stated_impedance_and_strength():
    """0.1 pu on 2500 ohms with R/X = 2, and so a short-circuit ratio of 10."""
    (row,) = thevenin("paper")["inverters"]
    assert row["z2_ohm"] == pytest.approx([223.6068, 111.8034])
    assert row["z2_passive_ohm"] == pytest.approx([223.6068, 111.8034])
    assert row["scr"] == pytest.approx(10)


def test_the_passive_impedance_is_that_of_opendsss_short_circuit_matrix(tmp_path):
    master = write(tmp_path, RADIAL)
    plain = Plain.settled(master)
    plain.dss.Circuit.SetActiveBus("far")
    plain.dss.Bus.ZscRefresh()
    _, z1, z2 = np.array(plain.dss.Bus.ZSC012Matrix()).view(complex).reshape(3, 3).diagonal()
    result = thevenin(master, [Inverter("far", 400)])
    assert phasors(result, "z2_passive_ohm") == pytest.approx([z2], rel=1e-5)
    assert result["inverters"][0]["scr"] == pytest.approx(11**2 / abs(z1) / 0.4, rel=1e-5)


def test_the_coupling_is_in_volts_for_each_amp_across_voltage_levels(tmp_path):
    master = write(tmp_path, KINDS["explicit neutral"].text)
    fleet = [Inverter("house", 20), Inverter("far", 400)]
    plain = Plain.settled(master)
    plain.add_inverters([("house", 20), ("far", 400)])
    rest = sequences(plain.phases(["house"]))[2][0]
    slopes = []
    for probe in (0.01, 0.01j):
        plain.inject(i2=[0, probe])
        slopes.append((sequences(plain.phases(["house"]))[2][0] - rest) / probe)
    found = complex(*thevenin(master, fleet)["coupling_ohm"][0][1])
    assert found == pytest.approx(np.mean(slopes) / plain.inverters[1][1], rel=1e-3)

"""Autotransformers, Scott banks, resistors and islands. Expected figures are plain OpenDSS's."""

import numpy as np
import pytest
from in_process import check, codes
from plain_opendss import Plain, sequences
from small_models import RADIAL, SOURCE, TRUNK, write

ROOT3 = 3**0.5
ONWARD = "New Line.on bus1={} bus2=end linecode=oh length=0.1 units=km\n"
AUTOTRANS = (
    "New Circuit.c basekv=33 bus1=grid\n"
    "New AutoTrans.t buses=[grid low] conns=[s w] kvs=[33 11] kvas=[1000 1000] xhx=5\n"
    "New Line.out bus1=low bus2=end r1=0.1 x1=0.1 r0=0.3 x0=0.3 c1=0 c0=0\n"
    "New Load.mill bus1=end kv=11 kw=1200\n"
    "New Load.farm phases=1 bus1=end.2 kv=6.35 kw=100\n"
)


def column(result, name, bus):
    rows = result.conductors
    return list(rows[rows["bus"] == bus][name])


def bank(name, buses, kvs, more=""):
    """Three single-phase units. In `buses`, {p} is the phase and {q} is three more."""
    return "".join(
        f"New Transformer.{name}{p} phases=1 buses=[{buses.format(p=p, q=p + 3)}] kvs=[{kvs}] "
        f"kvas=[500 500] xhl=1 {more}\n"
        for p in (1, 2, 3)
    )


def jumper(one, other):
    return f"New Reactor.{one[0]}{other[0]} bus1={one} bus2={other} r=0 x=0.0001\n"


def test_an_autotrans_is_rated_for_what_passes_through_it(tmp_path):
    master = write(tmp_path, "Clear\n" + AUTOTRANS, "33 11")
    amps = np.abs(Plain.settled(master).currents("Line.out")[0]).max()
    assert check(master)["max_loading_pct"] == pytest.approx(
        100 * amps / (1100 / ROOT3 / 11), rel=1e-3
    )


def test_the_head_at_an_autotrans_has_the_current_of_both_coils(tmp_path):
    master = write(tmp_path, "Clear\n" + AUTOTRANS, "33 11")
    zero, _, negative = np.abs(sequences(Plain.settled(master).currents("Line.out")[0]))
    result = check(master)
    assert result["head_elements"] == ["autotrans.t"]
    assert (result["head_i2_amps"], result["head_3i0_amps"]) == pytest.approx(
        (negative, 3 * zero), rel=1e-4
    )


@pytest.mark.parametrize(
    ("auto", "kv"),
    [
        (bank("t", "far.{p}.{q} far.{q}.0", "3.175 3.175") + ONWARD.format("far.4.5.6"), 5.5),
        (
            bank("t", "far.{p}.0 up.{p}.{q}", "6.35 6.35")
            + jumper("far", "up.4.5.6")
            + ONWARD.format("up"),
            22,
        ),
    ],
    ids=["down", "up"],
)
def test_an_autotransformer_of_two_winding_units(tmp_path, auto, kv):
    master = write(tmp_path, RADIAL + auto + f"New Load.end bus1=end kv={kv} kw=90\n", f"11 {kv}")
    result = check(master)
    assert column(result, "phase", "end") == list("abc")
    assert column(result, "earthing", "end") == ["solid"] * 3
    assert column(result, "base_volts", "end") == pytest.approx([1000 * kv / ROOT3] * 3)
    assert not {"kv-mismatch", "overvoltage"} & set(codes(result))


@pytest.mark.parametrize("shunt", ["{p}", "{q}"], ids=["type A", "type B"])
def test_step_regulators_in_a_row_keep_the_level(tmp_path, shunt):
    text = SOURCE + TRUNK + ONWARD.format("next.4.5.6")
    for bus in ("far", "next"):
        text += bank(bus, f"{bus}.{shunt}.0 {bus}.{{q}}.{{p}}", "6.35 0.635", "taps=[1 0.4]")
    text += "New Line.between bus1=far.4.5.6 bus2=next linecode=oh length=1 units=km\n"
    master = write(tmp_path, text + "New Load.end bus1=end kv=11 kw=90\n", "11")
    result, volts = check(master), Plain.settled(master).volts()
    assert column(result, "phase", "end") == list("abc")
    assert result["v_max_pu"] == pytest.approx(max(map(abs, volts.values())) * ROOT3 / 11e3)
    assert result["v_max_pu"] > 1.09


def test_the_midpoint_of_a_scott_bank_is_no_neutral(tmp_path):
    text = RADIAL + (
        "New Transformer.main phases=1 windings=3 buses=[far.2.4 far.4.3 two.1.0] "
        "kvs=[5.5 5.5 0.23] kvas=[50 50 50] xhl=1 xht=2 xlt=2\n"
        "New Transformer.teaser phases=1 buses=[far.1.4 two.2.0] kvs=[9.526 0.23] kvas=[50 50]\n"
    )
    master = write(tmp_path, text)
    result = check(master)
    lowest = np.abs(Plain.settled(master).phases(["far"])).min() * ROOT3 / 11e3
    assert column(result, "role", "far") == ["phase"] * 3 + ["star"]
    assert result["v_min_pu"] == pytest.approx(lowest, abs=1e-5)
    assert result["v_max_pu"] < 1.05


@pytest.mark.parametrize("order", [(0, 1, 2), (1, 2, 0), (1, 0, 2)])
def test_the_halves_of_a_centre_tap_may_be_listed_first(tmp_path, order):
    windings = [("far.1", "6.35"), ("drop.1.0", "0.12"), ("drop.0.2", "0.12")]
    buses, kvs = (" ".join(each) for each in zip(*(windings[i] for i in order), strict=True))
    text = RADIAL + (
        f"New Transformer.can phases=1 windings=3 buses=[{buses}] kvs=[{kvs}] kvas=[25 25 25] "
        "xhl=2 xht=2 xlt=2\nNew Load.oven phases=1 bus1=drop.1 kv=0.12 kw=12\n"
    )
    master = write(tmp_path, text, "11 0.208")
    amps = abs(Plain.settled(master).currents("Load.oven")[0, 0])
    assert check(master)["max_loading_pct"] == pytest.approx(100 * amps / (27.5 / 0.24), rel=1e-4)


def test_a_fault_element_as_an_earthing_resistor(tmp_path):
    text = RADIAL + (
        "New Transformer.t buses=[far sub.1.2.3.4] conns=[delta wye] kvs=[11 3.3] kvas=[500 500]\n"
        "New Fault.earth phases=1 bus1=sub.4 r=20\n"
    )
    assert column(check(write(tmp_path, text, "11 3.3")), "earthing", "sub")[0] == "impedance"


def test_a_fault_element_in_series_feeds_what_lies_beyond(tmp_path):
    text = RADIAL + (
        "New Fault.joint phases=3 bus1=far bus2=on r=0.1\n"
        "New Transformer.t buses=[on lv] conns=[delta wye] kvs=[11 0.4] kvas=[500 500]\n"
    )
    result = check(write(tmp_path, text, "11"))
    assert column(result, "phase", "lv") == list("abc")
    assert column(result, "base_volts", "lv") == pytest.approx([400 / ROOT3] * 3)


def test_the_joint_inside_a_filter_is_not_a_dead_bus(tmp_path):
    text = RADIAL + (
        "New Capacitor.f bus1=far bus2=joint kv=11 kvar=300\nNew Reactor.f bus1=joint r=0.1 x=10\n"
    )
    assert "dead-buses" not in codes(check(write(tmp_path, text)))


def test_an_open_phase_of_a_delta_winding_is_still_a_phase(tmp_path):
    text = RADIAL + ONWARD.format("far")
    text += (
        "New Transformer.t buses=[end lv] conns=[delta wye] kvs=[11 0.4] kvas=[500 500]\n"
        "New Load.lv bus1=lv kv=0.4 kw=50 model=2\nOpen Line.on 2 2\n"
    )
    assert column(check(write(tmp_path, text)), "role", "end") == ["phase"] * 3


@pytest.mark.parametrize("conn", ["delta", "wye"])
def test_a_grid_forming_battery_feeds_its_island(tmp_path, conn):
    text = RADIAL + ONWARD.format("far")
    text += (
        "New Transformer.t buses=[end lv] conns=[wye delta] kvs=[11 0.4] kvas=[500 500]\n"
        f"New Storage.b bus1=lv conn={conn} kv=0.4 kva=800 kwrated=800 kwhrated=5000 "
        "state=discharging controlmode=GFM\n"
        "New Load.end phases=1 bus1=end.1 kv=6.35 kw=150\nOpen Line.on 1\n"
    )
    master = write(tmp_path, text)
    result = check(master)
    assert "dead-buses" not in codes(result)
    assert column(result, "base_volts", "lv") == pytest.approx([400 / ROOT3] * 3)
    found = dict(zip(result.buses["bus"], result.buses["vuf_pct"], strict=True))
    assert found["lv"] == pytest.approx(Plain.settled(master).vuf(["lv"])["lv"], abs=1e-3)

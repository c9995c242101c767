"""Constructions that the generated feeders leave out. Expected figures are plain OpenDSS's."""

import numpy as np
import pytest
from in_process import check, codes, confirmed, study, thevenin
from plain_opendss import Plain, sequences
from planning_support import hosting, sweep
from small_models import KINDS, LOADS, PAIR, RADIAL, REGULATED, SOURCE, TRUNK, write

import ovua_feeder
from ovua_feeder import InputError, Inverter
from ovua_feeder.runner import warm

POLE = "New Transformer.pole buses=[far lv{}] conns=[delta wye] kvs=[11 0.4] kvas=[200 200] xhl=4\n"
STREET = (
    "New Line.street phases=4 bus1=lv.1.2.3.4 bus2=house.1.2.3.4 length=0.2 units=km r1=0.3 "
    "x1=0.1 r0=0.3 x0=0.1 c1=0 c0=0\n"
)
HOUSES = "".join(
    f"New Load.h{node} phases=1 bus1=house.{node}.4 kv=0.23 kw={kw} pf=1 model=2\n"
    for node, kw in ((1, 9), (2, 3), (3, 2))
)
MOTOR = RADIAL + "New IndMach012.m bus1=mid kv=11 kw=1200 kva=1500 conn=delta\n"


def read(result, column):
    rows = result.conductors
    return dict(zip(rows["bus"] + "." + rows["node"].astype(str), rows[column], strict=True))


def test_a_pole_with_two_circuits_a_neutral_and_a_messenger(tmp_path):
    """Phases lie on nodes above 3, and the neutral is the wire that the loads return by."""
    text = (
        SOURCE
        + "New Line.a bus1=grid bus2=pole.5.6.7 linecode=oh length=2 units=km\n"
        + "New Line.b bus1=grid bus2=pole.8.9.10 linecode=oh length=3 units=km\n"
        + "New Line.n phases=1 bus1=grid.0 bus2=pole.2 r1=2 x1=1 r0=2 x0=1 length=1\n"
        + "New Line.m phases=1 bus1=grid.0 bus2=pole.1 r1=5 x1=1 r0=5 x0=1 length=1\n"
        + "New Load.a phases=1 bus1=pole.6.2 kv=6.35 kw=300\n"
        + "New Load.b phases=1 bus1=pole.10.2 kv=6.35 kw=500\n"
    )
    master = write(tmp_path, text)
    result, volts = check(master), Plain.settled(master).volts()
    assert [read(result, "phase")[f"pole.{node}"] for node in range(5, 11)] == list("abcabc")
    assert read(result, "role")["pole.1"] == read(result, "role")["pole.2"] == "neutral"
    sizes = [abs(volts[f"pole.{n}"] - volts["pole.2"]) * 3**0.5 / 11e3 for n in range(5, 11)]
    assert result["v_min_pu"] == pytest.approx(min(sizes), abs=1e-6)
    assert result["v_max_pu"] == pytest.approx(max(sizes), abs=1e-6)


def test_loads_on_a_broken_neutral_are_judged_by_what_they_get(tmp_path):
    earth = "New Reactor.e phases=1 bus1=lv.4 bus2=lv.0 r=1 x=0\n"
    on = STREET.replace("street", "on").replace("bus1=lv", "bus1=house").replace("2=house", "2=end")
    text = (
        RADIAL + POLE.format(".1.2.3.4") + earth + STREET + on + HOUSES + "Open Line.street 1 4\n"
    )
    master = write(tmp_path, text)
    low, high = Plain.settled(master).voltage_ranges()["house"]
    result = check(master)
    assert (result["v_min_pu"], result["v_max_pu"]) == pytest.approx((low, high), abs=1e-5)
    assert low < 0.6 < 1.2 < high


def test_a_lost_phase_is_left_out_unless_equipment_holds_it_up(tmp_path):
    text = SOURCE + TRUNK + "New Load.a phases=1 bus1=far.2 kv=6.35 kw=90\nOpen Line.second 1 2\n"
    result = check(write(tmp_path, text))
    assert read(result, "role")["far.2"] == "dead"
    assert "not-three-phase" in codes(result)
    bank = "New Transformer.t buses=[far d] conns=[wye delta] kvs=[11 0.4] kvas=[900 900] xhl=4\n"
    master = write(tmp_path, text + bank)
    result = check(master)
    assert read(result, "phase")["far.2"] == "b"
    assert result.worst_vuf_pct == pytest.approx(Plain.settled(master).worst_vuf(), abs=1e-3)


@pytest.mark.parametrize(
    ("supply", "earthing"),
    [
        (POLE.format(""), "solid"),
        (POLE.format(".1.2.3.4") + "~ wdg=2 rneut=0\n", "solid"),
        (POLE.format(".1.2.3.4") + "~ wdg=2 rneut=40\n", "impedance"),
        (
            POLE.format(".1.2.3.4") + "New Line.r phases=1 bus1=lv.4 bus2=lv.0 r1=40 r0=40\n",
            "impedance",
        ),
        (POLE.format(".1.2.3.4") + "New Reactor.r phases=1 bus1=lv.4 r=1e6 x=0\n", "none"),
        (POLE.format(".1.2.3.4"), "none"),
        ("New Vsource.lv bus1=lv basekv=0.4 Z1=[0.01 0.03] Z0=[90 0]\n", "impedance"),
        (
            POLE.format("").replace("wye", "delta")
            + "New Transformer.e buses=[lv idle] conns=[wye delta] kvs=[0.4 0.4] kvas=[200 200]\n",
            "solid",
        ),
    ],
)
def test_earthing_is_told_apart(supply, earthing, tmp_path):
    load = "New Load.lv bus1=lv conn=delta kv=0.4 kw=30\n"
    assert read(check(write(tmp_path, RADIAL + supply + load)), "earthing")["lv.1"] == earthing


def test_a_converter_s_dc_side_is_no_phase(tmp_path):
    text = RADIAL + (
        "New VSConverter.c phases=4 bus1=far.1.2.3.4 kvac=6.35 kvdc=14 ndc=1 rac=1 xac=2e3\n"
        "New Vsource.link phases=1 bus1=far.4 basekv=14 Z1=[1 0] Z0=[1 0] frequency=0.001\n"
    )
    warm.release()  # A new worker: this element reads whatever earlier circuits left in memory.
    result = ovua_feeder.check(write(tmp_path, text))
    assert "converter-unreliable" in codes(result)
    assert read(result, "role")["far.4"] == "dc"
    assert result["v_min_pu"] > 0.9


def test_an_inverter_works_on_a_delta_that_is_earthed_at_a_corner(tmp_path):
    text = RADIAL + POLE.format(".1.0.3").replace("wye", "delta")
    master = write(tmp_path, text + "New Load.lv phases=1 bus1=lv.1.3 kv=0.4 kw=60\n")
    result, volts = study(master, [Inverter("lv", 80)], monitor="lv"), Plain.settled(master).volts()
    _, v1, v2 = np.abs(sequences([volts["lv.1"], 0, volts["lv.3"]]))
    assert result.before_vuf_pct == pytest.approx(100 * v2 / v1, abs=1e-4)
    assert result.after_vuf_pct < 0.7 * result.before_vuf_pct
    assert result["replay_confirmed"]


def test_a_light_neutral_is_loaded_against_its_own_rating(tmp_path):
    text = SOURCE + (
        "New WireData.big rac=0.3 runits=km gmrac=0.5 gmrunits=cm diam=1 radunits=cm normamps=300\n"
        "New WireData.thin like=big normamps=60\n"
        "New LineGeometry.g nconds=4 nphases=3 reduce=no\n"
        + "".join(
            f"~ cond={place} wire={wire} x={place} h=9 units=m\n"
            for place, wire in enumerate(["big", "big", "big", "thin"], 1)
        )
        + "New Line.l bus1=grid.1.2.3.0 bus2=far.1.2.3.4 geometry=g length=1 units=km\n"
        "New Load.a phases=1 bus1=far.1.4 kv=6.35 kw=450\n"
    )
    master = write(tmp_path, text)
    amps = np.abs(Plain.settled(master).currents("Line.l")[:, 3]).max()
    assert check(master)["max_loading_pct"] == pytest.approx(100 * amps / 60, rel=1e-4)


def test_the_head_can_be_named(tmp_path):
    master = write(tmp_path, RADIAL)
    zero, _, negative = sequences(Plain.settled(master).currents("Line.second")[0])
    result = check(master, head="second")
    assert result["head_element"] == "line.second"
    assert result["head_i2_amps"] == pytest.approx(abs(negative), abs=1e-3)
    assert result["head_3i0_amps"] == pytest.approx(3 * abs(zero), abs=1e-3)
    with pytest.raises(InputError, match=r'Did you mean "line\.second"'):
        check(master, head="line.secnod")


def test_two_sources_are_one_head(tmp_path):
    master = write(tmp_path, KINDS["two sources"].text.replace("angle=-2", "angle=0"))
    plain = Plain.settled(master)
    amps = sum(plain.currents(f"Vsource.{name}")[0] for name in ("source", "other"))
    result = check(master)
    assert result["head_elements"] == ["vsource.source", "vsource.other"]
    assert result["head_i2_amps"] == pytest.approx(abs(sequences(amps)[2]), abs=1e-3)


def test_a_stalled_motor_is_running_again_in_the_next_fault(tmp_path):
    master, options = write(tmp_path, MOTOR), {"inverters": PAIR, "buses": "mid", "ohms": 5}
    alone, second = (
        sweep(master, faults=faults, **options).scenarios for faults in ("ag", "abc,ag")
    )
    assert second["vuf_after_pct"].iloc[-1] == pytest.approx(alone["vuf_after_pct"][0], abs=1e-6)
    plain = Plain.settled(master)
    plain.fault("mid:ag:5")
    assert alone["vuf_before_pct"][0] == pytest.approx(plain.worst_vuf(["mid", "far"]), abs=2e-3)


def test_the_impedance_beside_a_motor_is_what_probes_measure(tmp_path):
    master = write(tmp_path, MOTOR)
    plain = Plain.settled(master)
    plain.add_inverters([("far", 400)])
    before, slopes = plain.pair_pu(["far"])[1, 0], []
    for probe in (0.01, 0.01j):
        plain.inject(i2=probe)
        slopes.append((plain.pair_pu(["far"])[1, 0] - before) / probe)
    found = thevenin(master, [Inverter("far", 400)])["inverters"][0]["z2_pu"]
    assert complex(*found) == pytest.approx(np.mean(slopes), rel=1e-3)


@pytest.mark.parametrize("status", ["fixed", "exempt"])
def test_every_load_is_scaled(status, tmp_path):
    stubborn = SOURCE + TRUNK + LOADS.replace("\n", f" status={status}\n")
    found = [
        hosting(write(tmp_path, text), sites="far.2", load_scale=0.4).hosting["kw_without"][0]
        for text in (stubborn, RADIAL)
    ]
    assert found[0] == pytest.approx(found[1], rel=1e-4)


def test_only_the_regulators_that_may_move_are_moved(tmp_path):
    text = (
        REGULATED + "Edit RegControl.rega maxtapchange=0\nEdit Transformer.rega wdg=2 tap=1.0112\n"
    )
    result = study(write(tmp_path, text), [Inverter("far", 20)], controls="optimise")
    moved = result.taps["tap_after_pu"] != result.taps["tap_before_pu"]
    assert not moved[0]
    assert moved[1:].any()
    assert confirmed(result).taps()["rega"] == 1.0112


@pytest.mark.parametrize(
    ("text", "code", "names"),
    [
        (RADIAL.replace("pu=1.02", "pu=1.07"), "overvoltage", "far.2"),
        (RADIAL.replace("pu=1.02", "pu=0.96"), "undervoltage", "far.1"),
        (RADIAL.replace("normamps=250", "normamps=90"), "overload", "line.first"),
        (SOURCE + TRUNK, "no-load", "no load"),
        (RADIAL.replace("kv=6.35 ", ""), "kv-missing", "load.farm"),
        (RADIAL.replace("kv=6.35 ", "kv=11 "), "kv-mismatch", "load.farm"),
        (
            REGULATED + "New Line.bypass phases=1 bus1=mid.2 bus2=boost.2 r1=1 r0=1\n",
            "regulator-bypassed",
            "transformer.regb",
        ),
    ],
)
def test_check_warns_of_what_is_wrong_with_a_model(text, code, names, tmp_path):
    assert code not in codes(check(write(tmp_path, REGULATED)))
    told = {notice.code: notice.message for notice in check(write(tmp_path, text)).warnings}
    assert names in told[code]


def test_a_second_supply_at_another_voltage_is_part_of_the_head(tmp_path):
    text = RADIAL + (
        "New Vsource.bulk bus1=hv basekv=33 pu=1.02 angle=30\n"
        "New Transformer.sub buses=[hv far] conns=[delta wye] kvs=[33 11] kvas=[5000 5000] xhl=6\n"
    )
    master = write(tmp_path, text, "33 11")
    plain, result = Plain.settled(master), check(master)
    amps = plain.currents("Vsource.source")[0] + plain.currents("Transformer.sub")[1, :3]
    assert result["head_elements"] == ["vsource.source", "transformer.sub"]
    assert result["head_i2_amps"] == pytest.approx(abs(sequences(amps)[2]), abs=1e-3)


def test_the_unit_that_forms_an_island_s_grid_is_not_taken_over(tmp_path):
    text = RADIAL + (
        "New PVSystem.sun bus1=far kv=11 kva=300 pmpp=100\n"
        "New Storage.st bus1=isle conn=delta kv=0.4 kva=800 kwrated=800 kwhrated=5000\n"
        "~ state=discharging controlmode=GFM\n"
        "New Load.isle bus1=isle conn=delta kv=0.4 kw=100\n"
    )
    result = study(write(tmp_path, text))
    assert result.inverters["name"].tolist() == ["sun"]
    assert "not-adopted" in codes(result)

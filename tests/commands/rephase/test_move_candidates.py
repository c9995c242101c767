"""What `rephase` may move: whole customers, and laterals of two phases.

The right figures come from writing every placing as a model of its own, in plain OpenDSS.
"""

import pickle
from itertools import permutations, product

import numpy as np
import pytest
from in_process import codes
from plain_opendss import Plain, sequences
from planning_support import rephase
from small_models import SOURCE, TRUNK, write

from ovua_feeder.grid.edits.moves import Move, Terminal, phases_in_turn

ONE = ["1", "2", "3"]
TURNED = ["1.2", "2.3", "3.1"]
ANY_TWO = [".".join(pair) for pair in permutations("123", 2)]

WIRES = """\
New Linecode.two nphases=2 r1=0.9 x1=0.4 r0=1.2 x0=1.4 c1=0 c0=0 units=km normamps=200
New Linecode.one nphases=1 r1=0.9 x1=0.7 r0=0.9 x0=0.7 c1=0 c0=0 units=km normamps=200
"""
EARTHED = SOURCE + TRUNK + WIRES
UNEARTHED = (
    SOURCE
    + "New Transformer.main buses=[grid bar] conns=[delta delta] kvs=[11 11] kvas=[9e3 9e3] xhl=4\n"
    + TRUNK.replace("bus1=grid", "bus1=bar")
    + WIRES
)
FOUR_WIRE = (
    SOURCE
    + """\
New Wiredata.al rac=0.4 runits=km gmrac=0.5 gmrunits=cm diam=1.4 radunits=cm normamps=300
New Linegeometry.four nconds=4 nphases=4 units=m cond=1 wire=al x=-1 h=9
~ cond=2 wire=al x=0 h=9 cond=3 wire=al x=1 h=9 cond=4 wire=al x=0 h=7
New Line.first bus1=grid.1.2.3.0 bus2=mid.1.2.3.4 geometry=four length=3 units=km
New Line.second bus1=mid.1.2.3.4 bus2=far.1.2.3.4 geometry=four length=4 units=km
"""
)
FIXED = "New Load.fixed phases=1 bus1=far.1.2 conn=delta kv=11 kw=330 pf=0.9\n"
SPUR = "New Line.spur phases=2 bus1=far.{0} bus2=spur.1.2 linecode=two length=1 units=km\n"
BETWEEN = "New Load.pump phases=1 bus1=spur.1.2 conn=delta kv=11 kw=300\n"
POLE = """\
New Transformer.pole phases=1 windings=3 buses=[spur.1.2 yard.1.0 yard.0.2] kvs=[11 0.23 0.23]
~ kvas=[400 400 400] xhl=2 xht=2 xlt=1.4
New Load.left phases=1 bus1=yard.1 kv=0.23 kw=170
New Load.right phases=1 bus1=yard.2 kv=0.23 kw=120
"""
TO_NEUTRAL = """\
New Load.big phases=1 bus1=spur.1 kv=6.35 kw=350
New Load.small phases=1 bus1=spur.2 kv=6.35 kw=60
New Load.rival phases=1 bus1=far.1 kv=6.35 kw=330
New Load.other phases=1 bus1=far.2 kv=6.35 kw=260
"""
OPEN_BANK = """\
New Transformer.lead phases=1 buses=[spur.1 shed.1.2] kvs=[6.35 0.4] kvas=[900 900] xhl=1
New Transformer.lag phases=1 buses=[spur.2 shed.2.3] kvs=[6.35 0.4] kvas=[900 900] xhl=1
New Load.motor phases=3 bus1=shed conn=delta kv=0.4 kw=300
"""
LATERALS = {
    "delta load, earthed": (EARTHED + FIXED + SPUR + BETWEEN, TURNED),
    "delta load, unearthed": (UNEARTHED + FIXED + SPUR + BETWEEN, TURNED),
    "centre tap, earthed": (EARTHED + FIXED + SPUR + POLE, TURNED),
    "centre tap, unearthed": (UNEARTHED + FIXED + SPUR + POLE, TURNED),
    "loads to earth": (EARTHED + SPUR + TO_NEUTRAL, ANY_TWO),
    "loads of both kinds": (EARTHED + SPUR + TO_NEUTRAL + BETWEEN, ANY_TWO),
    "open bank": (EARTHED + FIXED.replace("1.2", "3.1") + SPUR + OPEN_BANK, TURNED),
    "written from its far end": (
        EARTHED
        + FIXED
        + SPUR.replace("bus1=far.{0} bus2=spur", "bus2=far.{0} bus1=spur")
        + BETWEEN,
        TURNED,
    ),
    "a line for each wire": (
        EARTHED
        + "New Line.w1 phases=1 bus1=far.{0[0]} bus2=spur.1 linecode=one length=1 units=km\n"
        + "New Line.w2 phases=1 bus1=far.{0[2]} bus2=spur.2 linecode=one length=1 units=km\n"
        + TO_NEUTRAL,
        ANY_TWO,
    ),
    "with a neutral": (
        FOUR_WIRE
        + "New Line.spur phases=3 bus1=far.{0}.4 bus2=spur.1.2.4 linecode=oh length=1 units=km\n"
        + TO_NEUTRAL.replace(" kv=", ".4 kv="),
        ANY_TWO,
    ),
}


def least_vuf(folder, text, *choices):
    """Over every way to fill the gaps in `text`."""
    models = (write(folder, text.format(*placing)) for placing in product(*choices))
    return min(Plain.settled(master).worst_vuf() for master in models)


def moved(master, result):
    """As the manual says: the master, a solve, moves.dss and a second solve."""
    script = result._record.files["moves.dss"].decode()
    assert script == "".join(f"{edit}\n" for edit in result.moves["edit"])
    plain = Plain.settled(master, "Solve", *script.splitlines())
    assert plain.worst_vuf() == pytest.approx(result.after_vuf_pct, abs=1e-3)
    return plain


@pytest.mark.parametrize("kind", LATERALS)
def test_a_two_phase_lateral_takes_its_best_pair_in_one_move(kind, tmp_path):
    text, pairs = LATERALS[kind]
    least = least_vuf(tmp_path, text, pairs)
    master = write(tmp_path, text.format("1.2"))
    held = [name for name in ("fixed", "rival", "other") if f"Load.{name}" in text]
    result = rephase(master, moves=1, exclude=held, limits="none")
    assert result.moves["element"].tolist() in (["line.spur"], ["line.w1"])
    assert result.after_vuf_pct == pytest.approx(least, abs=1e-3)
    assert result.after_vuf_pct < result.before_vuf_pct - 0.1
    moved(master, result)


@pytest.mark.parametrize("phase", ONE)
def test_a_motor_behind_an_open_bank_keeps_its_direction(phase, tmp_path):
    rival = f"New Load.rival phases=1 bus1=far.{phase} kv=6.35 kw=250 pf=0.7\n"
    master = write(tmp_path, EARTHED + rival + SPUR.format("1.2") + OPEN_BANK)
    plain = moved(master, rephase(master, exclude="rival", limits="none"))
    plain.dss.Circuit.SetActiveBus("shed")
    _, forward, backward = sequences(np.array(plain.dss.Bus.Voltages()).view(complex))
    assert abs(backward) < 0.1 * abs(forward)


def test_a_lateral_and_a_load_on_it_can_both_move(tmp_path):
    """All the load must end on phase c: the lateral brings one load there, and the other joins."""
    text = (
        EARTHED
        + SPUR
        + "New Load.barn phases=1 bus1=spur.{1} kv=6.35 kw=150\n"
        + "New Load.shop phases=1 bus1=spur.{2} kv=6.35 kw=140\n"
        + "New Load.fixed phases=2 bus1=far.1.2 kv=11 kw=600\n"
    )
    least = least_vuf(tmp_path, text, ANY_TWO, "12", "12")
    master = write(tmp_path, text.format("1.2", 1, 2))
    result = rephase(master, exclude="fixed", limits="none")
    assert len(result.moves) == 2
    assert result.after_vuf_pct == pytest.approx(least, abs=2e-3)
    assert result.moves["to_phase"].iloc[1] == "c"
    moved(master, result)


def test_a_load_on_a_lateral_that_has_moved_leaves_its_new_phase():
    line, load = Terminal("line.spur", 0, 2, (1, 2)), Terminal("load.barn", 0, 1, (1, 0))
    spur = Move((line,), "far", (1, 2), (2, 3), "ab", "bc", frozenset({"load.barn"}), (), ())
    barn = Move((load,), "spur", (1,), (2,), "a", "b", frozenset(), (), ())
    assert phases_in_turn([spur, barn]) == [("ab", "bc"), ("b", "c")]
    assert phases_in_turn([barn, spur]) == [("a", "b"), ("ab", "bc")]
    assert pickle.loads(pickle.dumps(spur)).edits == ["Edit line.spur bus1=far.2.3"]


def load(name, gap, kw, more=""):
    return f"New Load.{name} phases=1 bus1=far.{{{gap}}} kv=6.35 kw={kw} {more}\n"


def pv(name, gap):
    return f"New PVSystem.{name} phases=1 bus1=far.{{{gap}}} kv=6.35 kva=90 pmpp=90\n"


BATTERY = (
    "New Storage.{} phases=1 bus1=far.{{0}} kv=6.35 kwrated=40 kwhrated=400 state=discharging\n"
)
CUSTOMERS = {
    "halves": load("bt_mill_M1", 0, 200) + load("bt_mill_M2", 0, 200) + load("bt_inn_M1", 1, 50),
    "thirds": "".join(load(f"c7_{it}", 0, 130) for it in "ZIP") + load("c8_Z", 1, 60),
    "mark first": load("z_mill", 0, 200) + load("p_mill", 0, 200) + load("z_inn", 1, 50),
    "end uses": load("mill", 0, 200) + load("mill_heating", 0, 200) + load("inn", 1, 50),
    "by model": load("mill_1", 0, 200) + load("mill_2", 0, 200, "model=2") + load("inn_1", 1, 50),
    "further": load("mill", 0, 200) + load("mill_2", 0, 200) + load("inn", 1, 50),
    "in words": load("c_first_half", 0, 200) + load("c_second_half", 0, 200) + load("d", 1, 50),
    "numbered": load("c7_1", 0, 200) + load("c7_2", 0, 200) + load("c8_1", 1, 50),
    "lettered": load("house7a", 0, 200) + load("house7b", 0, 200) + load("house8a", 1, 50),
    "charger": load("ev1", 0, 200) + load("house1", 0, 200) + load("house2", 1, 50),
    "neighbours": load("house_1", 0, 200) + load("house_2", 1, 190),
    "own pv": load("mill", 0, 400) + load("inn", 1, 200) + pv("pv_mill", 0),
    "pv by number": load("house1", 0, 400) + load("house2", 1, 200) + pv("roof2", 1),
    "pv and battery": load("mill", 0, 400)
    + pv("roof", 0)
    + BATTERY.format("cellar")
    + load("inn", 1, 200).replace("far", "mid"),
}


@pytest.mark.parametrize("kind", CUSTOMERS)
def test_a_customer_moves_whole_and_counts_once(kind, tmp_path):
    text = EARTHED + CUSTOMERS[kind] + "New Load.fixed phases=1 bus1=mid.2 kv=6.35 kw=90\n"
    least = min(least_vuf(tmp_path, text, *each) for each in ((ONE, "1"), ("1", ONE)))
    master = write(tmp_path, text.format(1, 1))
    result = rephase(master, moves=1, exclude="fixed", limits="none")
    assert result["movable"] == 2
    assert result.after_vuf_pct == pytest.approx(least, abs=1e-3)
    moved(master, result)


def test_a_customer_goes_by_its_first_load_and_any_part_holds_it(tmp_path):
    text = pv("roof", 0) + load("mill_m1", 0, 200) + load("mill_m2", 0, 200)
    master = write(tmp_path, EARTHED + FIXED + text.format(1))
    result = rephase(master, exclude="fixed", limits="none")
    (move,) = result["moves"]
    assert (move["element"], move["together_with"]) == (
        "load.mill_m1",
        "load.mill_m2 pvsystem.roof",
    )
    assert move["kw"] == pytest.approx(200 + 200 - 90, rel=0.02)
    for part in ("mill_m2", "roof"):
        assert rephase(master, exclude=["fixed", part])["movable"] == 0


def test_loads_on_different_phases_are_different_customers(tmp_path):
    text = (load("mill_m1", 0, 200) + load("mill_m2", 1, 100)).format(1, 2)
    assert rephase(write(tmp_path, EARTHED + text), moves=0)["movable"] == 2


def test_pv_of_an_unknown_owner_keeps_its_neighbours_together(tmp_path):
    text = (load("mill", 0, 200) + load("inn", 0, 100) + pv("roof", 0)).format(1)
    assert rephase(write(tmp_path, EARTHED + text), moves=0)["movable"] == 1


@pytest.mark.parametrize("opened", ["enabled=no", "\nOpen Line.tie 1"])
@pytest.mark.parametrize(("end", "warned"), [("mid", True), ("tail", False)])
def test_a_tie_is_named_if_only_one_of_its_ends_moves(end, warned, opened, tmp_path):
    ring = (
        "New Line.tail phases=2 bus1=spur.1.2 bus2=tail.1.2 linecode=two length=1 units=km\n"
        f"New Line.tie phases=2 bus1=spur bus2={end}.1.2 switch=yes {opened}\n"
    )
    master = write(tmp_path, EARTHED + FIXED + SPUR.format("1.2") + BETWEEN + ring)
    result = rephase(master, exclude="fixed", limits="none")
    assert result.moves["element"].tolist() == ["line.spur"]
    assert ("open-tie" in codes(result)) == warned

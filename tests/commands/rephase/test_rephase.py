"""Causes and phase moves, against plain OpenDSS and brute force."""

from itertools import combinations, product

import numpy as np
import pytest
from in_process import check, codes
from plain_opendss import Plain, sequences
from planning_support import rephase, timeseries
from small_models import KINDS, RADIAL, REGULATED, SOURCE, write

from ovua_feeder import InputError
from ovua_feeder.commands.rephase.search import MoveSearch
from support import ROOT, needs_shared, public_feeder, shared_rows

LATERALS = """\
New Linecode.one nphases=1 r1=0.5 x1=0.5 r0=0.5 x0=0.5 units=km normamps=100
New Line.lane phases=1 bus1=far.1 bus2=lane.1 linecode=one length=1 units=km
New Load.lane phases=1 bus1=lane.1 kv=6.35 kw=300
New Transformer.pole phases=1 buses=[far.1 yard.1] kvs=[6.35 0.23] kvas=[200 200] xhl=2
New Load.yard phases=1 bus1=yard.1 kv=0.23 kw=150
"""


def seeded(seed):
    """A trunk with five single-phase loads, and the bus and phase of each."""
    random, text = np.random.default_rng(seed), SOURCE
    for number, start in enumerate(("grid", "b1", "b2", "b1"), 1):
        length = random.uniform(1, 4)
        text += (
            f"New Line.l{number} bus1={start} bus2=b{number} linecode=oh length={length} units=km\n"
        )
    places = [(f"b{random.integers(1, 5)}", random.choice([1, 1, 1, 2, 3])) for _ in range(5)]
    for number, (bus, node) in enumerate(places):
        power = f"kw={random.uniform(50, 400)} pf={random.uniform(0.8, 1)}"
        text += f"New Load.h{number} phases=1 bus1={bus}.{node} kv=6.35 {power}\n"
    return text, places


def with_the_moves(master, result):
    """As the manual says: the untouched master, a solve, moves.dss and a second solve."""
    plain = Plain(master)
    plain.run("Set maxiterations=2000 maxcontroliter=200", "Solve")
    plain.run(*result._record.files["moves.dss"].decode().splitlines())
    plain.solve()
    return plain


@pytest.mark.parametrize("count", [1, 2])
@pytest.mark.parametrize("seed", range(5))
def test_brute_force_finds_nothing_better(seed, count, tmp_path):
    text, places = seeded(seed)
    plain = Plain.settled(master := write(tmp_path, text))
    least = plain.worst_vuf()
    for chosen, nodes in product(combinations(range(5), count), product((1, 2, 3), repeat=count)):
        moved = dict(zip(chosen, nodes, strict=True))
        for number, (bus, node) in enumerate(places):
            plain.run(f"Edit Load.h{number} bus1={bus}.{moved.get(number, node)}")
        plain.solve()
        least = min(least, plain.worst_vuf())
    result = rephase(master, moves=count, limits="none")
    assert with_the_moves(master, result).worst_vuf() == pytest.approx(
        result.after_vuf_pct, abs=1e-3
    )
    # A further move is left out if it gains under 0.01 points and 1%.
    assert result.after_vuf_pct <= least + (1e-3 if len(result.moves) == count else 0.03)


@pytest.mark.parametrize("kind", KINDS)
def test_the_causes_add_up_to_plain_opendss_s_v2(kind, tmp_path):
    master = write(tmp_path, KINDS[kind].text, KINDS[kind].bases)
    result = rephase(master, moves=0)
    bus = result["before"]["worst_bus"]
    vuf = Plain.settled(master).vuf([bus], KINDS[kind].backward)[bus]
    total = complex(result.causes["v2_re_pct"].sum(), result.causes["v2_im_pct"].sum())
    assert abs(total) == pytest.approx(vuf, abs=2e-3)


def test_a_cause_is_what_its_element_adds(tmp_path):
    """A small load, so that the others' currents hardly change when it goes."""
    master = write(tmp_path, RADIAL + "New Load.shed phases=1 bus1=mid.3 kv=6.35 kw=20\n")
    causes = rephase(master, moves=0).causes.set_index("element")

    def v2_pct(*commands):
        _, v1, v2 = sequences(Plain.settled(master, *commands).phases(["far"])[0])
        return 100 * v2 / v1

    own = complex(*causes.loc["load.shed", ["v2_re_pct", "v2_im_pct"]])
    assert own == pytest.approx(v2_pct() - v2_pct("Disable Load.shed"), rel=0.15)
    assert causes.loc["load.shed", ["a_kw", "b_kw", "c_kw"]].tolist() == pytest.approx(
        [0, 0, 20], abs=0.1
    )


def test_laterals_and_transformers_move_and_every_command_reads_the_result(tmp_path):
    master = write(tmp_path, REGULATED + LATERALS)
    result = rephase(master, exclude="load.f*,pump", out=tmp_path / "out")
    assert set(result.moves["element"]) == {"line.lane", "transformer.pole"}
    assert result.after_vuf_pct < 0.7 * result.before_vuf_pct
    for plain in (with_the_moves(master, result), Plain(tmp_path / "out/replay/after.dss")):
        assert plain.worst_vuf() == pytest.approx(result.after_vuf_pct, abs=0.02)
    (moved := tmp_path / "moved.dss").write_text(
        "Redirect master.dss\nSolve\nRedirect out/moves.dss\n"
    )
    again = check(moved)
    assert again.worst_vuf_pct == pytest.approx(result.after_vuf_pct, abs=0.02)
    phases = again.conductors.groupby("bus")["phase"].first()
    assert phases["lane"] == result.moves.set_index("element").loc["line.lane", "to_phase"]


def test_a_move_does_not_overload_the_phase_that_takes_it(tmp_path):
    """The spur's phase b is nearly full, and is the best place for the shop."""
    spur = """\
New Line.spur phases=2 bus1=far.1.2 bus2=spur.1.2 r1=.1 x1=.1 r0=.1 x0=.1 normamps=30
New Load.shop phases=1 bus1=spur.1 kv=6.35 kw=150
New Load.barn phases=1 bus1=spur.2 kv=6.35 kw=100
New Line.own bus1=far bus2=end linecode=oh length=0.1 units=km normamps=30
New Load.a phases=1 bus1=end.1 kv=6.35 kw=150
New Load.b phases=1 bus1=end.2 kv=6.35 kw=100
New Load.c phases=1 bus1=end.3 kv=6.35 kw=100
"""
    master, kept = (
        write(tmp_path, RADIAL + spur),
        "load.farm,load.pump,load.shop,load.barn,line.spur",
    )
    free, guarded = (rephase(master, moves=1, exclude=kept, limits=it) for it in ("none", None))
    assert np.abs(with_the_moves(master, free).currents("line.own")).max() > 30
    assert np.abs(with_the_moves(master, guarded).currents("line.own")).max() <= 30
    assert "line.own" in guarded.headline


def test_moves_for_a_day_lower_its_percentile(tmp_path):
    result, master = rephase("street", moves=2, out=tmp_path / "out"), tmp_path / "moved.dss"
    master.write_text("Redirect out/replay/model.dss\n")
    was, now = (timeseries(it, inverters=[], strategy="none") for it in ("street", master))
    assert now["before"]["p95_10min_vuf_pct"] < 0.8 * was["before"]["p95_10min_vuf_pct"]
    highest = result["over_hours"]["after"]["highest_vuf_pct"]
    assert highest == pytest.approx(now["before"]["max_vuf_pct"], abs=0.01)
    assert "one-loading" not in codes(result)


@pytest.mark.parametrize(
    ("choices", "words"), [({"moves": -1}, "--moves"), ({"exclude": "load.fram"}, "load.farm")]
)
def test_bad_input_is_named(choices, words, tmp_path):
    with pytest.raises(InputError, match=words):
        rephase(write(tmp_path, RADIAL), **choices)


@needs_shared
@pytest.mark.parametrize(("name", "count", "greedy"), [("ieee13", 3, 0.520), ("ieee123", 2, 0.393)])
def test_the_search_is_as_good_as_the_reference(name, count, greedy):
    result = rephase(master := public_feeder(name), moves=count, limits="voltage")
    assert result.after_vuf_pct <= greedy + 0.005
    assert with_the_moves(master, result).worst_vuf() == pytest.approx(
        result.after_vuf_pct, abs=0.02
    )


@needs_shared
@pytest.mark.parametrize("name", ["ieee37", "ieee342", "ieee4_oyod_unbal", "nev"])
def test_the_causes_add_up_on_meshed_and_delta_feeders(name):
    causes = rephase(public_feeder(name), moves=0).causes
    (row,) = (row for row in shared_rows("feeders/index.csv") if row["name"] == name)
    total = complex(causes["v2_re_pct"].sum(), causes["v2_im_pct"].sum())
    assert abs(total) == pytest.approx(float(row["worst_vuf_pct"]), abs=0.02)


def test_an_exclusion_that_holds_nothing_is_named(tmp_path):
    master = write(tmp_path, RADIAL + LATERALS)
    result = rephase(master, moves=1, exclude=["line.first", "yard", "load.lan*", "line.sec*"])
    (unused,) = [each.message for each in result.warnings if each.code == "option-unused"]
    assert "line.first" in unused
    assert "line.sec*" in unused
    assert "yard" not in unused
    assert "load.lan" not in unused
    assert "option-unused" not in codes(rephase(master, moves=1, exclude="line.lane"))


@pytest.mark.parametrize("kind", ["Fuse", "Recloser", "Relay"])
def test_a_device_on_a_tie_that_the_script_opens_has_not_operated(tmp_path, kind):
    tie = (
        "New Line.tie bus1=grid bus2=far linecode=oh length=5 units=km\n"
        f"New {kind}.tie monitoredobj=Line.tie\nOpen Line.tie 1\n"
    )
    master = write(tmp_path, RADIAL + tie)
    result = rephase(master, moves=0)
    assert "protection-operated" not in codes(result)
    expected = Plain.settled(master).worst_vuf()
    assert result["before"]["worst_vuf_pct"] == pytest.approx(expected, abs=1e-3)


def test_a_set_that_only_the_quick_flows_allow_is_not_chosen(monkeypatch):
    """The search is blinded to every violation, and the judge is not."""
    master = ROOT / "tests/wrong/move_overloads_cable.dss"
    seeing = rephase(master, exclude="load.mill")
    assert seeing["held_back"]
    judge = MoveSearch._refuse

    def blinded(search, chosen, trial):
        return trial is not search._solved[chosen] and judge(search, chosen, trial)

    monkeypatch.setattr(MoveSearch, "_refuse", blinded)
    assert rephase(master, exclude="load.mill").moves.equals(seeing.moves)

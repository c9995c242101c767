"""`advise`: each row is proved in plain OpenDSS, and the choice follows effort or prices."""

import pandas as pd
import pytest
from in_process import codes
from plain_opendss import Plain
from planning_support import advise, timeseries
from small_models import RADIAL, REGULATED, write

import ovua_feeder
from ovua_cli.main import main
from ovua_feeder import InputError
from support import needs_shared, public_feeder

BARN = "New Load.barn phases=1 bus1=far.1 kv=6.35 kw=250\n"
OWN = BARN + "New PVSystem.roof phases=3 bus1=far kv=11 kva=700 pmpp=200\n"
DAY = """\
New Loadshape.day npts=6 interval=4 mult=[.3 .4 .5 .6 1.5 .4]
Edit Load.farm daily=day
"""


def rows_of(result):
    return {row["name"]: row for row in result["remedies"]}


def assert_proved(result, out):
    solved = [row for row in result["remedies"] if row["status"] == "solved"]
    assert solved
    for row in solved:
        plain = Plain(out / row["folder"] / "replay/after.dss")
        assert plain.worst_vuf() == pytest.approx(row["worst_vuf_pct"], abs=0.01), row["name"]
        if row["name"] != "taps":
            plain.release_controls()
            assert plain.worst_vuf() == pytest.approx(row["worst_vuf_pct"], abs=0.02), row["name"]


def test_a_healthy_feeder_needs_nothing_and_has_its_margin(tmp_path):
    result = advise(master := write(tmp_path, RADIAL), vuf_limit=5, v0_limit=9)
    assert (result.recommended, result["remedies"]) == (None, [])
    assert result["margin_pct"] == pytest.approx(5 - Plain.settled(master).worst_vuf(), abs=1e-3)
    assert result.headline.startswith(("Nothing is needed", "VUF needs no remedy"))


def test_every_remedy_holds_in_service_and_prices_change_the_choice(tmp_path):
    master, out = write(tmp_path, REGULATED + OWN), tmp_path / "out"
    result = advise(master, vuf_limit=1.5, out=out)
    assert_proved(result, out)
    assert result.recommended == "phase-moves"
    assert "held back by" in rows_of(result)["new-inverters"]["what"]
    assert ovua_feeder.load_result(out).remedies["name"].tolist() == list(rows_of(result))
    priced = advise(
        write(tmp_path, RADIAL + OWN),
        vuf_limit=1.5,
        limits="voltage,thermal",
        cost={"move": 5000, "link": 900, "kva": 200},
    )
    assert (priced.recommended, rows_of(priced)["own-dispatch"]["cost"]) == ("own-dispatch", 900)
    assert "unpriced" in codes(priced)


def test_the_worst_hour_is_found_and_a_combination_goes_on_from_the_moves(tmp_path):
    master, out = write(tmp_path, RADIAL + DAY + BARN), tmp_path / "out"
    result = advise(master, vuf_limit=0.8, exclude="load.farm", out=out)
    peak = Plain.settled(master, "Edit Load.farm kw=675 pf=0.95").worst_vuf()
    assert result["worst_hours"] == 20
    assert result["before"]["worst_vuf_pct"] == pytest.approx(peak, abs=0.01)
    assert_proved(result, out)
    rows = rows_of(result)
    assert (rows["phase-moves"]["meets_limit"], result.recommended) == (False, "combination")
    assert rows["combination"]["work"]["kva"] < rows["new-inverters"]["work"]["kva"]
    assert (rows["taps"]["status"], rows["taps"]["folder"]) == ("not-applicable", None)
    assert "regulator" in rows["taps"]["what"]


def test_taps_that_cannot_be_held_at_night_are_ruled_out(tmp_path):
    result = advise("rural", moves=1, out=tmp_path)
    taps = rows_of(result)["taps"]
    assert taps["worst_vuf_pct"] < 2 < taps["highest_vuf_pct"]
    assert "03:00" in taps["ruled_out"]
    assert result.recommended != "taps"


def test_many_feeders_are_ranked_and_only_what_changed_is_done_again(tmp_path):
    names = []
    for name, text in {"calm": RADIAL, "bad": RADIAL + BARN, "broken": "New Line.x"}.items():
        (tmp_path / name).mkdir()
        names.append(str(write(tmp_path / name, text)))
    names.append(str(tmp_path / "gone.dss"))
    out = tmp_path / "out"
    result = ovua_feeder.advise(names, out=out, jobs=2, report=False)
    rows = pd.read_csv(out / "feeders.csv")
    assert rows["feeder"].tolist()[:2] == [names[1], names[0]]
    assert rows["status"].tolist() == ["solved", "solved", "failed", "failed"]
    assert rows["worst_vuf_pct"][0] == pytest.approx(Plain.settled(names[1]).worst_vuf(), abs=1e-3)
    assert ovua_feeder.load_result(out / rows["folder"][0]).recommended == rows["recommended"][0]
    assert set(result.figures()) == {"ranking"}

    write(tmp_path / "calm", RADIAL.replace("kw=450", "kw=50"))
    again = ovua_feeder.advise(names, out=out, jobs=1)
    assert again["resumed"] == 1
    assert again.feeders["worst_vuf_pct"][1] < 0.5 * rows["worst_vuf_pct"][1]


@pytest.mark.parametrize(
    ("choices", "words"),
    [
        ({"cost": {"crew": 1}}, "crew"),
        ({"cost": {"kva": -1}}, "0 or more"),
        ({"exclude": "x.y"}, "x.y"),
    ],
)
def test_bad_input_is_named(choices, words, tmp_path):
    with pytest.raises(InputError, match=words):
        advise(write(tmp_path, RADIAL), vuf_limit=1, **choices)


@needs_shared
def test_ieee_37_is_mended(tmp_path):
    result = advise(public_feeder("ieee37"), out=tmp_path)
    assert rows_of(result)[result.recommended]["worst_vuf_pct"] < 2
    assert_proved(result, tmp_path)


def test_a_branch_that_peaks_at_another_hour_counts(tmp_path):
    other = """\
New Line.west bus1=grid bus2=west linecode=oh length=9 units=km
New Loadshape.dawn npts=6 interval=4 mult=[.1 1 .1 .1 .1 .1]
New Load.dairy phases=1 bus1=west.2 kv=6.35 kw=500 daily=dawn
"""
    master = write(tmp_path, RADIAL + DAY + OWN + other)
    rows = rows_of(advise(master, vuf_limit=1.5, moves=0, out=tmp_path / "out"))
    for name in ("own-local", "own-dispatch"):
        assert rows[name]["worst_vuf_pct"] < 1.5 < rows[name]["highest_vuf_pct"]
        assert not rows[name]["meets_limit"]
    fleet = tmp_path / "out" / rows["new-inverters"]["folder"] / "inverters.csv"
    assert rows["new-inverters"]["meets_limit"]
    assert timeseries(master, inverters=fleet)["after"]["max_vuf_pct"] <= 1.5


def test_a_feeder_with_a_blown_fuse_is_not_called_healthy(tmp_path):
    master = write(tmp_path, RADIAL + "New Fuse.f monitoredobj=line.second ratedcurrent=5\n")
    with pytest.raises(InputError, match="Protection opened"):
        advise(master)


def test_with_several_feeders_exclude_applies_where_it_matches(tmp_path):
    names = []
    for name in ("barn", "shed"):
        (tmp_path / name).mkdir()
        names.append(str(write(tmp_path / name, RADIAL + BARN.replace("barn", name))))
    held = ["load.barn", "load.farm", "load.bran*"]
    result = ovua_feeder.advise(names, exclude=held, out=tmp_path / "out", jobs=1, report=False)
    folder = dict(zip(result.feeders["feeder"], result.feeders["folder"], strict=True))
    barn, shed = (ovua_feeder.load_result(tmp_path / "out" / folder[name]) for name in names)
    assert "load.barn" not in rows_of(barn)["phase-moves"]["what"]
    assert "load.shed" in rows_of(shed)["phase-moves"]["what"]
    assert "--exclude load.farm " in shed["reproduce"]
    (warning,) = result.warnings
    assert (warning.code, "has load.bran*," in warning.message) == ("exclude-unmatched", True)


def test_an_unknown_exclusion_is_an_error_even_where_nothing_needs_moving(tmp_path):
    with pytest.raises(InputError, match="bran"):
        advise(write(tmp_path, RADIAL), vuf_limit=9, exclude="load.bran")


def test_the_status_is_not_zero_if_no_feeder_can_be_read(tmp_path, capsys):
    assert main(["advise", str(tmp_path / "one.dss"), str(tmp_path / "two.dss")]) == 2
    assert "two.dss" in capsys.readouterr().out


def test_held_taps_must_also_suit_a_load_that_the_model_never_has(tmp_path):
    master, out = write(tmp_path, REGULATED + BARN), tmp_path / "out"
    taps = rows_of(advise(master, vuf_limit=1.5, moves=0, limits="voltage", out=out))["taps"]
    assert {each["load_scale"] for each in taps["violations"]} <= {0.4, 1.2}
    worst = taps["violations"][0]
    plain = Plain.settled(master)
    plain.run(f'Redirect "{out / taps["folder"] / "apply.dss"}"')
    plain.run(f"Set loadmult={worst['load_scale']}")
    plain.release_controls()
    bus = worst["where"].partition(".")[0]
    volts = abs(plain.volts()[worst["where"]]) / plain.base_volts(bus)
    assert volts == pytest.approx(worst["value"], abs=1e-4)
    assert not 0.95 <= volts <= 1.05

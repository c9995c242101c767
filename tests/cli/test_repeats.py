"""Options that are given twice: a list adds up, and a single value gets a warning."""

import json
import shlex

import click
import pytest

from ovua_cli.main import COMMANDS, main
from ovua_cli.main import ovua as group

# From the calls' own documentation, and not from the metavars by which the product knows them.
LISTS = {
    "advise": "exclude monitor",
    "check": "monitor head",
    "study": "strategy monitor limits head",
    "simulate": "strategy monitor limits",
    "sweep": "buses faults ohms strategy monitor limits head",
    "hosting": "sites criteria strategy monitor limits at",
    "timeseries": "strategy monitor limits",
    "size": "candidates monitor limits head",
    "tune": "monitor limits",
    "rephase": "exclude monitor limits",
}


@pytest.fixture
def run(capfd, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def run(line):
        status = main([*shlex.split(line), "--json"])
        found = json.loads(capfd.readouterr().out)
        assert status == 0, found
        return found

    return run


def said(found, code="option-repeated"):
    return [each["message"] for each in found["warnings"] if each["code"] == code]


@pytest.mark.parametrize("name", COMMANDS)
def test_no_option_of_any_command_loses_a_value_in_silence(name):
    command = group.get_command(click.Context(group), name)
    lists = LISTS.get(name, "").split()
    for option in command.params:
        if not isinstance(option, click.Option) or option.is_flag or option.multiple:
            continue
        flag = option.opts[-1]
        ctx = command.make_context(name, [flag, "1", f"{flag}=2"], resilient_parsing=True)
        if option.name in lists:
            assert (ctx.params[option.name], ctx.meta["option-repeated"]) == ("1,2", [])
        elif ctx.params[option.name] != "1,2":
            (notice,) = ctx.meta["option-repeated"]
            assert 'The last, "2", was used' in notice.message


def test_what_is_excluded_first_stays_excluded(run):
    found = run("rephase rural --moves 1 --exclude line.ford1 --exclude line.hill1")
    assert found["options"]["exclude"] == ["line.ford1", "line.hill1"]
    assert not {move["element"] for move in found["moves"]} & {"line.ford1", "line.hill1"}
    assert not said(found)


def test_a_single_value_is_warned_of_wherever_the_result_goes(run, tmp_path, capfd):
    line = "study paper --strategy none --vuf-limit 1 --strategy ovua --vuf-limit 3 --out there"
    found = run(line)
    (message,) = said(found)
    assert [(it["strategy"], it["vuf_limit_pct"]) for it in found["runs"]] == [
        ("none", 3),
        ("ovua", 3),
    ]
    assert said(json.loads((tmp_path / "there/result.json").read_text("utf-8"))) == [message]
    assert "--vuf-limit takes one value" in (tmp_path / "there/report.html").read_text("utf-8")
    main(["check", "paper", "--vuf-limit", "1", "--vuf-limit", "3"])
    assert capfd.readouterr().out.count(message) == 1
    assert not said(run("check paper"))
    run("solve --vg 0.3 --vg 0.2 --z 0.1 --r-over-x 2 --imax 1.5 --out one --no-report")
    assert said(json.loads((tmp_path / "one/result.json").read_text("utf-8")))


def test_words_that_stand_for_several_add_up_too(run):
    own = run("study ieee13 --strategy none --monitor inverters")["monitored"]
    both = run("study ieee13 --strategy none --monitor inverters --monitor 632")["monitored"]
    assert both == [*own, "632"]
    assert run("check ieee13 --monitor all --monitor 632")["worst_bus"] == "675"
    found = run("sweep ieee13 --buses 611 --faults ag --faults all --strategy none --jobs 1")
    assert len(found["options"]["faults"]) == 10


def test_candidates_add_to_the_default_ones(run):
    """By default a source's own bus is no candidate."""
    usual = run("size ieee13 --target-vuf 1.9")["candidates"]
    found = run("size ieee13 --target-vuf 1.9 --candidates all --candidates sourcebus,675")
    assert found["candidates"] == [*usual, "sourcebus"]
    assert found["options"]["candidates"] == ["all", "sourcebus", "675"]


def test_tables_of_sites_add_up_with_names(run, tmp_path):
    (tmp_path / "A.csv").write_text("site\n675\n")
    (tmp_path / "b.csv").write_text("site\n680\n675\n")
    found = run("hosting ieee13 --sites A.csv --sites 611.3 --sites b.csv --screen --jobs 1")
    assert found["options"]["sites"] == ["675", "611.3", "680"]


def test_none_cannot_be_added_to(run):
    found = run("study paper --limits voltage --limits none")
    assert (found["options"]["limits"], len(said(found))) == (["none"], 1)


def test_a_name_in_a_list_of_settings_has_one_value(run):
    found = run("simulate --case B --cycles 5 --set r_loss_pu=0 --set r-loss-pu=0.01")
    assert found["parameters"]["r_loss_pu"] == 0.01
    assert 'The last, "0.01", was used' in said(found)[0]


def test_only_several_feeders_need_jobs_and_each_feeder_has_the_warnings(run, tmp_path):
    assert said(run("advise paper --jobs 1"), "option-unused") == [
        "--jobs has no effect: there is one feeder."
    ]
    found = run("advise paper ieee13 --jobs 1 --moves 1 --moves 0 --out there --no-report")
    stored = [json.loads(it.read_text("utf-8")) for it in tmp_path.glob("there/feeders/*/*.json")]
    assert len(stored) == 2
    ranking = json.loads((tmp_path / "there/result.json").read_text("utf-8"))
    for each in (found, ranking, *stored):
        assert (len(said(each)), said(each, "option-unused")) == (1, [])


def test_a_system_of_coordinates_needs_a_map(run, tmp_path):
    pytest.importorskip("pyproj")
    found = run("check ieee13 --out there --no-report --crs EPSG:32718")
    stored = json.loads((tmp_path / "there/result.json").read_text("utf-8"))
    for each in (found, stored, run("report there --crs EPSG:32718")):
        assert [it.split()[0] for it in said(each, "option-unused")] == ["--crs"]

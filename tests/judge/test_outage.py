"""A feeder that is mostly dead gets no verdict. The share that is dead is plain OpenDSS's."""

import pytest
from click.testing import CliRunner
from in_process import check, codes
from plain_opendss import Plain
from planning_support import no_workers
from small_models import write

import ovua_feeder
from ovua_cli.check import command
from ovua_feeder import Inverter
from ovua_feeder.report import formats

FEEDER = """\
Clear
New Circuit.cut basekv=12.47 bus1=sub mvasc3=200 mvasc1=190
New Linecode.m nphases=3 r1=0.2 x1=0.45 r0=0.5 x0=1.3 units=km
New Line.head bus1=sub bus2=a linecode=m length=0.1 units=km
New Line.main bus1=a bus2=mid linecode=m length=2 units=km
New Line.far bus1=mid bus2=end linecode=m length=1 units=km
New Loadshape.day npts=4 interval=6 mult=[0.3 0.5 2 0.4]
New Load.near bus1=a kv=12.47 kw=100
New Load.town bus1=mid kv=12.47 kw=1500 daily=day
New Load.farm phases=1 bus1=end.1 kv=7.2 kw=400 daily=day
Set VoltageBases=[12.47]
CalcVoltageBases
"""
CUTS = {
    "Open Line.main 1": "line.main is open",
    "Open Line.main 2 1": "line.main is open",
    "Disable Line.main": "line.main is disabled",
    "New Fuse.f monitoredobj=line.main ratedcurrent=10": "fuse.f has opened line.main",
    "New SwtControl.s switchedobj=line.head state=open normal=open": "swtcontrol.s has opened",
    "Edit Vsource.source pu=0.001": "vsource.source gives no voltage",
}
OFF_AT_NOON = "New Loadshape.off npts=4 interval=6 mult=[1 0.01 1 1]\nEdit Vsource.source daily=off"
BLOWS_AT_PEAK = "New Fuse.f monitoredobj=line.main ratedcurrent=110"
FLEET = {"inverters": [Inverter("a", 200)]}
COMMANDS = {
    "check": {},
    "thevenin": FLEET,
    "study": {**FLEET, "strategy": "ovua,none"},
    "simulate": FLEET,
    "sweep": {**FLEET, "buses": "a", "faults": "bc", "ohms": "5"},
    "hosting": {"sites": "a"},
    "timeseries": {},
    "size": {"target_vuf": 1},
    "tune": FLEET,
    "rephase": {},
    "advise": {},
}


def run(name, master, **more):
    with no_workers():
        return getattr(ovua_feeder, name)(master, **COMMANDS[name], **more)


@pytest.mark.parametrize("cut", CUTS)
def test_the_headline_says_how_much_is_dead_and_why(cut, tmp_path):
    master = write(tmp_path, f"{FEEDER}{cut}\n")
    dss, supplied = Plain.settled(master).dss, 0
    for load in dss.Loads:
        volts = dss.CktElement.VoltagesMagAng()[: 2 * load.Phases() : 2]
        supplied += load.kW() * sum(each > 720 for each in volts) / load.Phases()
    result = check(master)
    assert f"({2000 - supplied:,.0f} of 2,000 kW) has no supply: {CUTS[cut]}" in result.headline
    assert "limit" not in result.headline


@pytest.mark.parametrize("name", COMMANDS)
def test_no_command_gives_a_verdict(name, tmp_path):
    result = run(name, write(tmp_path, FEEDER + "Disable Line.main\n"))
    for part in (result.to_dict(), *result.to_dict().get("runs", ())):
        assert "95% of the load (1,900 of 2,000 kW) has no supply" in part["headline"][:70]
        assert part["headline"].endswith("until that is mended.")
    top = formats.page(result._record).partition("<header>")[2].partition("</header>")[0]
    assert "Do not act on this" in top
    assert 'class="tile ' not in top


@pytest.mark.parametrize(
    ("change", "name", "more"),
    [
        *((OFF_AT_NOON, name, {}) for name in ("timeseries", "advise", "rephase", "tune")),
        (OFF_AT_NOON, "check", {"at": 12}),
        (BLOWS_AT_PEAK, "hosting", {"at": "6,18"}),
        (BLOWS_AT_PEAK, "timeseries", {}),
        (BLOWS_AT_PEAK, "advise", {}),
        (BLOWS_AT_PEAK, "check", {"at": 18}),
    ],
)
def test_an_outage_at_one_hour_counts(change, name, more, tmp_path):
    assert run(name, write(tmp_path, f"{FEEDER}{change}\n"), **more).headline.endswith("mended.")


@pytest.mark.parametrize(
    ("change", "asked"),
    [(OFF_AT_NOON, {"at": 18}), (BLOWS_AT_PEAK, {"at": 6}), ("", {"fault": "a:abc:0.001"})],
)
def test_other_hours_and_faults_are_no_outage(change, asked, tmp_path):
    assert "supply" not in check(write(tmp_path, f"{FEEDER}{change}\n"), **asked).headline


def test_a_lesser_outage_leads_the_headline_and_leaves_the_verdict(tmp_path):
    result = check(write(tmp_path, FEEDER + "Open Line.far 1\n"))
    assert result.headline.startswith("20% of the load (400 of 2,000 kW) has no supply: line.far")
    assert result.headline.count("no supply") == 1
    assert result.headline.endswith("within the 2% limit.")
    assert "mostly-dead" not in codes(result)


def test_fail_above_does_not_pass_it(tmp_path):
    master = write(tmp_path, FEEDER + "Open Line.main 1\n")
    with no_workers():
        done = CliRunner().invoke(
            command, [str(master), "--fail-above", "2"], standalone_mode=False
        )
    assert done.return_value == 1


def test_an_inverter_gives_nothing_while_the_source_is_at_zero(tmp_path):
    master = write(tmp_path, f"{FEEDER}{OFF_AT_NOON.replace('0.01', '0')}\n")
    result = run(
        "timeseries", master, inverters=[Inverter("end", 300, kw=200)], strategy="volt-var"
    )
    assert result.headline.startswith("At 12:00, 100% of the load")
    assert result.tables["currents"]["p_kw"].tolist() == pytest.approx([200, 0, 200, 200], abs=0.1)


def test_a_ranking_leads_with_a_dead_feeder_and_does_not_count_it_as_solved(tmp_path):
    (tmp_path / "whole.dss").write_text(FEEDER)
    (tmp_path / "cut.dss").write_text(FEEDER + "Open Line.main 1\n")
    result = ovua_feeder.advise([tmp_path / "whole.dss", tmp_path / "cut.dss"], jobs=1)
    assert "95% of the load" in result.headline.partition("Of 1 feeder solved")[0]
    assert [each["status"] for each in result["feeders"]] == ["solved", "mostly-dead"]
    assert (result["solved"], result["failed"]) == (1, 1)
    assert "cut.dss cannot be ranked" in formats.page(result._record)

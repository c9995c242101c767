"""Small models with one fault each. The expected voltages are plain OpenDSS's on a clean twin."""

import contextlib
import os
import tempfile
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from ovua_feeder.common import caps
from ovua_feeder.errors import InputError, SolveError
from ovua_feeder.grid.engine import Engine, data_folder
from ovua_feeder.grid.loading.loader import load
from ovua_feeder.grid.loading.settle import released_mode, settle
from ovua_feeder.model import read_model

NETWORK = """\
New Circuit.town basekv=11 bus1=grid pu=1.0
New Transformer.reg phases=3 buses=[grid head] kvs=[11 11] kvas=[9000 9000] xhl=0.1
New RegControl.reg transformer=reg winding=2 vreg=124 band=2 ptratio=52.9
New Line.main bus1=head bus2=mid r1=0.4 x1=0.4 r0=0.8 x0=1.2 length=4 units=km
New Transformer.pole phases=3 buses=[mid street] conns=[delta wye] kvs=[11 0.4] kvas=[400 400] xhl=4
New Load.mill phases=3 bus1=mid kv=11 kw=900 pf=0.9
New Load.house phases=1 bus1=street.1 kv=0.23 kw=60 pf=0.95
"""
BASES = "Set VoltageBases=[11 0.4]\nCalcVoltageBases\n"
CLEAN = NETWORK + BASES
# The bank raises its own bus by far more than the band, so it switches in and out for ever.
BANK = "New Capacitor.bank bus1=mid kv=11 kvar=4000\n"
HUNTING = "New CapControl.c Line.main 2 bank type=voltage ptratio=52.9 on=124 off=125\n"


@pytest.fixture(scope="module")
def engine():
    return Engine()


@pytest.fixture(scope="module")
def other():
    return Engine()


def voltages(engine):
    circuit = engine.dss.Circuit
    volts = np.asarray(circuit.AllBusVolts()).view(complex)
    return dict(zip(circuit.AllNodeNames(), volts, strict=True))


def base_kv(engine, bus):
    engine.dss.Circuit.SetActiveBus(bus)
    return engine.dss.Bus.kVBase() * 3**0.5


@pytest.fixture
def plain(other):
    def plain(script, hz=60):
        for line in ["clear", f"set defaultbasefrequency={hz}", *script.splitlines()]:
            other.run(line)
        other.run("solve tolerance=1e-9 maxiterations=100 maxcontroliter=100")
        return pytest.approx(voltages(other), rel=1e-6)

    return plain


@pytest.fixture
def replays(engine, other, tmp_path):
    """Check that the journal, redirected to from another folder, gives the very same voltages."""

    def replays():
        script = data_folder() / "model.dss"
        script.write_text("\n".join(engine.journal), encoding="utf-8")
        with contextlib.chdir(tmp_path):
            other.run(f'redirect "{script}"')
        script.unlink()
        assert other.dss.Solution.Converged()
        assert other.dss.Solution.ControlMode() == engine.dss.Solution.ControlMode() == -1
        assert voltages(other) == pytest.approx(voltages(engine), rel=1e-12)

    return replays


@pytest.fixture
def run(engine, replays, tmp_path, monkeypatch):
    """Load a script and return its warnings by code. Every load must replay and write nothing."""
    home, scratch = tmp_path / "model", tmp_path / "scratch"
    home.mkdir()
    scratch.mkdir()
    monkeypatch.chdir(scratch)

    def run(script, files=None):
        for name, text in {"m.dss": script, **(files or {})}.items():
            (home / name).write_text(text, encoding="utf-8")
        before = set(tmp_path.rglob("*"))
        model = read_model(home / "m.dss")
        notices = load(engine, model).warnings
        replays()
        assert set(tmp_path.rglob("*")) == before
        return {notice.code: notice.message for notice in notices}

    return run


def test_a_clean_model_with_no_clear_or_solve_loads_without_a_word(run, engine, plain):
    assert run(CLEAN) == {}
    assert voltages(engine) == plain(CLEAN)
    assert engine.dss.Solution.Convergence() == 1e-8


@pytest.mark.parametrize(
    ("extra", "codes"),
    [
        ("Set MaxIterations=1\nSolve\nSet ControlMode=Off", {"iterations-raised", "controls-off"}),
        ("Set MaxControlIter=1\nSolve", {"iterations-raised"}),
        ("Set ControlMode=Time\nSolve", {"control-mode"}),
        ("Set LoadModel=Admittance", {"mode-left-on"}),
        ("Batchedit Load..* daily=default\nSolve mode=daily", {"solve-skipped", "mode-left-on"}),
        ("Solve mode=faultstudy\nShow faults", {"solve-skipped", "mode-left-on", "output-skipped"}),
        ("Edit Load.mill kw=9e9 vminpu=0 vlowpu=0\nSolve\nLoad.mill.kw=900", {"solve-skipped"}),
        (
            "New Fault.f bus1=mid.1\nDisable Load.*\nCalcV\nSolve",
            {"fault-removed", "loads-restored"},
        ),
        ("New Fault.f bus1=mid.2 bus2=mid.3 r=5", {"fault-removed"}),
        (
            "RegControl.reg.debugtrace=yes\nNew EnergyMeter.m Line.main action=zonedump\n"
            "Set DemandInterval=yes TraceControl=yes Log=yes\n"
            "Edit Loadshape.default action=dblsave\n"
            "Solve\nExport voltages ../out.csv\nSave circuit\nReset\nSample\nCloseDI",
            {"output-skipped"},
        ),
    ],
)
def test_state_left_behind_does_not_reach_the_base_case(run, engine, plain, extra, codes):
    assert set(run(CLEAN + extra)) == codes
    assert voltages(engine) == plain(CLEAN)
    assert base_kv(engine, "mid") == pytest.approx(11)


@pytest.mark.parametrize("fault", ["bus1=mid.1 r=1e5", "bus1=mid.1 bus2=head.1 r=20"])
def test_a_fault_element_used_as_a_resistor_stays(run, engine, plain, fault):
    script = f"{NETWORK}New Fault.f {fault}\n{BASES}"
    assert set(run(script)) == {"fault-kept"}
    assert voltages(engine) == plain(script)


def test_a_repeated_definition_makes_one_element_during_the_load_and_after(run, engine, plain):
    assert set(run(CLEAN + "New Load.MILL kw=300")) == {"name-repeated"}
    assert voltages(engine) == plain(CLEAN + "Edit Load.mill kw=300")
    with pytest.raises(InputError, match="Duplicate"):
        engine.run("new load.mill")


@pytest.mark.parametrize(
    "command",
    [
        "Set ReduceOption=default\nReduce",
        "Remove Transformer.pole",
        "Reconductor Line.main Line.spur linecode=thin",
        "Estimate",
        "SetLoadAndGenKV",
        "Set Year=3\nReset meters",
    ],
)
def test_commands_that_rework_the_circuit_run_as_in_opendss(run, engine, plain, command):
    script = (
        f"{NETWORK}New Linecode.thin r1=2\nNew Line.spur bus1=mid bus2=end\n"
        "New Load.end bus1=end kv=11 xfkva=100\n"
        f"New EnergyMeter.m Line.main peakcurrent=[70 70 70]\n{BASES}Solve\n"
    )
    run(script + command)
    assert voltages(engine) == plain(script + command.replace("Estimate", "AllocateLoads"))


def test_an_unloaded_network_is_remarked_on(run):
    assert set(run(CLEAN + "Disable Load.*")) == {"no-load"}


def test_a_fuse_that_blows_in_the_base_case_is_named(run):
    assert "fuse.f" in run(CLEAN + "New Fuse.f Line.main RatedCurrent=2")["protection-operated"]


def test_a_late_50_hz_is_repaired_and_does_not_outlive_its_model(run, engine, plain):
    assert set(run(NETWORK + "Set DefaultBaseFrequency=50\n" + BASES)) == {"frequency-repaired"}
    assert voltages(engine) == plain(CLEAN, hz=50)
    run(CLEAN)
    assert engine.dss.Solution.Frequency() == 60


@pytest.mark.parametrize(
    ("script", "code"),
    [
        (NETWORK, "voltage-bases-added"),
        (NETWORK + "CalcVoltageBases", "voltage-bases-added"),
        (NETWORK + "Set VoltageBases=[11 0.4]", "voltage-bases-added"),
        (NETWORK + "Set VoltageBases=[11]\nCalcV", "voltage-bases-corrected"),
        (NETWORK + "Set VoltageBases=[11 0.48]\nCalcV", "voltage-bases-corrected"),
    ],
)
def test_every_bus_gets_its_own_level_as_its_base(run, engine, script, code):
    assert set(run(script)) == {code}
    assert [base_kv(engine, bus) for bus in ("mid", "street")] == pytest.approx([11, 0.4])


def test_a_base_set_by_hand_survives_when_a_late_bus_gets_one(run, engine):
    run(CLEAN + "SetkVBase mid kVLL=10.5\nNew Line.late bus1=street bus2=lane length=0.01")
    assert [base_kv(engine, bus) for bus in ("mid", "lane")] == pytest.approx([10.5, 0.4])


def test_a_deep_voltage_drop_is_not_taken_for_a_wrong_base(run, engine):
    assert run(CLEAN + "Load.mill.kw=12000 model=2") == {}
    assert max(abs(voltages(engine)[f"street.{n}"]) for n in "123") < 0.88 * 231


def test_shapes_coordinates_and_accents_reach_the_engine(run, engine):
    script = NETWORK.replace("street", "praça") + (
        "BusCoords xy.csv\nNew Loadshape.s npts=3 mult=(file=s.csv, col=2, header=yes)\n" + BASES
    )
    assert run(script, {"xy.csv": "PRAÇA,3,4", "s.csv": "\ufeffh,p\n0,.5\n1,1\n2,.25"}) == {}
    engine.dss.LoadShape.Name("s")
    assert list(engine.dss.LoadShape.PMult()) == [0.5, 1, 0.25]
    engine.dss.Circuit.SetActiveBus("praça")
    assert (engine.dss.Bus.X(), engine.dss.Bus.Y()) == (3, 4)


@pytest.mark.parametrize("ending", ["", "Solve"])
def test_hunting_controls_are_named_and_frozen_at_one_position(run, engine, plain, ending):
    assert "capacitor.bank" in run(CLEAN + BANK + HUNTING + ending)["controls-hunting"]
    engine.run("? capacitor.bank.states", keep=False)
    state = engine.dss.Text.Result()
    engine.run("? regcontrol.reg.tapnum", keep=False)
    tap = engine.dss.Text.Result()
    held = f"Capacitor.bank.states={state}\nRegControl.reg.tapnum={tap}\nSet ControlMode=Off"
    assert voltages(engine) == plain(CLEAN + BANK + held)


def test_settle_moves_the_taps_unless_the_model_keeps_its_controls_off(run, engine, other, replays):
    for extra, mode in (("", "static"), ("Solve\nSet ControlMode=Off", "off")):
        run(CLEAN + extra)
        other.journal.clear()
        for command in engine.journal:
            other.run(command)
        assert released_mode(engine) == released_mode(other) == mode
        engine.run("edit vsource.source pu=0.95")
        assert settle(engine) == ()
        is_regulated = abs(abs(voltages(engine)["head.1"]) / 52.9 - 124) <= 1
        assert is_regulated == (mode == "static")
        replays()


def test_a_failed_settle_leaves_no_trace(run, engine, replays):
    run(CLEAN)
    engine.run("edit load.mill kw=9e5 vminpu=0 vlowpu=0")
    journal = list(engine.journal)
    with pytest.raises(SolveError, match="does not converge"):
        settle(engine)
    assert engine.journal == journal
    engine.run("edit load.mill kw=900")
    settle(engine)
    replays()


def test_a_load_that_jumps_at_its_voltage_limit_is_solved_as_tightly_as_it_allows(run, engine):
    script = (
        "New Circuit.c basekv=11 bus1=a r1=1 x1=0 r0=1 x0=0\nSet VoltageBases=[11]\nCalcV\n"
        # Just above vlowpu it draws 500 kW, which gives 0.995851 pu. At or below, it is an
        # impedance, which gives 0.995885 pu. No voltage satisfies a limit between the two.
        "New Load.step bus1=a kv=11 kw=500 pf=1 vminpu=0.99587 vlowpu=0.99587\n"
    )
    assert set(run(script)) == {"tolerance-loosened"}
    assert 1e-8 < engine.dss.Solution.Convergence() <= 1e-4


@pytest.mark.parametrize("extra", ["", "Set GenMult=0.5"])
def test_a_voltage_controlled_generator_is_held_where_it_settled(run, engine, other, extra):
    script = (
        f"{NETWORK}New Generator.g bus1=mid kv=11 kw=500 model=3 vpu=1.02 maxkvar=900 minkvar=-900"
        f" pvfactor=0.5\n{BASES}{extra}\nSolve\n"
    )
    assert "generator.g" in run(script)["generator-held"]
    engine.dss.Generators.Name("g")
    assert engine.dss.Generators.Model() == 1
    mean_volts = np.mean([abs(voltages(engine)[f"mid.{n}"]) for n in "123"])
    assert mean_volts * 3**0.5 / 11000 == pytest.approx(1.02, abs=1e-4)


def test_an_idle_battery_on_an_ungrounded_section_no_longer_diverges(run, engine, plain):
    island = "New Transformer.t buses=[mid yard] conns=[wye delta] kvs=[11 0.4] kvas=[400 400]\n"
    battery = "New Storage.b bus1=yard kv=0.4 kwrated=100 state=idling\n"
    assert set(run(NETWORK + island + battery + BASES)) == {"storage-idling"}
    assert voltages(engine) == plain(NETWORK + island + BASES)


@pytest.mark.parametrize(
    ("extra", "error", "says"),
    [
        ("New Line.x bus1=mid bus2=y linecode=gone", InputError, r'm.dss:10: .*"gone".*define it'),
        ("New Load.x bus1=mid kw=1O", InputError, r'm.dss:10: .*not a number: "1O"'),
        ("New Line.x bus1=mid bus2=y length=0\nSolve", InputError, r"m.dss:10: .*not zero"),
        ("New Line.x bus1=mid bus2=y length=0", InputError, r"m.dss:10: .*not zero"),
        ("Vsource.source.pu=0", InputError, "Every voltage"),
        ("Load.mill.kw=9e5 vminpu=0 vlowpu=0", SolveError, "does not converge"),
    ],
)
def test_a_model_that_cannot_be_solved_says_why_and_spares_the_engine(run, extra, error, says):
    with pytest.raises(error, match=says):
        run(CLEAN + extra)
    assert run(CLEAN) == {}


def test_too_many_nodes_are_refused(run, monkeypatch):
    monkeypatch.setattr(caps, "NODES", 11)
    with pytest.raises(InputError, match="12 nodes is past the limit"):
        run(CLEAN)


@st.composite
def spelt(draw, *pairs):
    """Properties in any of the ways that OpenDSS takes them. Each pair is (spellings, value)."""
    text = ""
    for index, (spellings, value) in enumerate(pairs):
        name = draw(st.sampled_from([str.lower, str.upper]))(draw(st.sampled_from(spellings)))
        wrap = draw(st.sampled_from(["{}", "({})", '"{}"', "[{}]", "'{}'"]))
        gaps = [" ", ", ", "\t"] if index else [" "]
        gaps += ["\n~ ", " ! kw=9\nmore ", " // x\n\nM ", "\n/* ~ kw=9\n*/\n~ "] if name else []
        equals = draw(st.sampled_from(["=", " = "])) if name else ""
        text += draw(st.sampled_from(gaps)) + name + equals + wrap.format(value)
    return text


@st.composite
def scripts(draw):
    """A random radial feeder in two files, written in a random style."""
    amounts = st.integers(1, 60).map(lambda n: n / 20)
    parts = []
    for bus in range(1, draw(st.integers(2, 5))):
        new = draw(st.sampled_from(["New ", "n ", "NEW object="]))
        line = spelt(
            (["bus1", ""], f"b{draw(st.integers(0, bus - 1))}"),
            (["bus2", ""], f"b{bus}"),
            (["length", "len"], draw(amounts)),
            (["r1"], draw(amounts)),
            (["x1", ""], draw(amounts)),
        )
        demand = spelt(
            (["phases", "ph", ""], 1),
            (["bus1", "b", ""], f"b{bus}.{draw(st.integers(1, 3))}"),
            (["kv", "k", ""], 6.35),
            (["kw", ""], draw(st.sampled_from([40, 150, "@size"]))),
        )
        after = [
            "",
            f"Load.d{bus}.kw=(@size 2 /)",
            f"Select Load.d{bus}\n~ pf=0.8",
            f"New Load.twin{bus} like=d{bus} bus1=b{bus}.2",
            f"? Line.l{bus}.length\n~ length=2",
            f"disa Load.d{bus}\nena Load.d{bus}",
            "BatchEdit Load.d[12] model=2",
            "set loadm=powerflow loadmu=0.7",
            "sol",
        ]
        parts += [f"{new}Line.l{bus}{draw(line)}", f"{new}Load.d{bus}{draw(demand)}"]
        parts.append(draw(st.sampled_from(after)))
    master = (
        "Clear\nSet DefaultBaseFrequency=60\nvar @size=90\nNew Circuit.c 11 1.02 bus1=b0\n"
        "Redirect sub/parts.dss\nSet VoltageBases=[11]\nCalcV\n"
    )
    return master, "\n".join(parts)


@given(
    scripts(), st.sampled_from(["utf-8", "utf-8-sig", "utf-16"]), st.sampled_from(["\n", "\r\n"])
)
def test_the_filtered_copy_solves_as_the_original_does(engine, other, script, encoding, newline):
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
        Path("sub").mkdir()
        for name, text in zip(("m.dss", "sub/parts.dss"), script, strict=True):
            Path(name).write_text(text, encoding=encoding, newline=newline)
        other.run(f'redirect "{folder}{os.sep}m.dss"')
        other.run("solve tolerance=1e-9 maxiterations=100")
        load(engine, read_model(Path("m.dss")))
    assert voltages(engine) == pytest.approx(voltages(other), rel=1e-7)


@pytest.mark.parametrize(
    "stray",
    [
        "New Line.x bus1=p bus2=q r1=1 x1=1 c1=0 c0=0\n",
        "New Line.x bus1=p bus2=q r1=1 x1=1 c1=0 c0=0\nSolve\n",
        "New Line.x bus1=mid.1.5.6 bus2=q r1=1 x1=1 r0=1 x0=1 c1=0 c0=0\n",
    ],
)
def test_floating_conductors_are_earthed_and_change_nothing_else(run, engine, plain, stray):
    assert "floating-earthed" in run(NETWORK + stray + BASES)
    live = ("grid.", "head.", "mid.1", "mid.2", "mid.3", "street.")
    assert {n: v for n, v in voltages(engine).items() if n.startswith(live)} == plain(CLEAN)


@pytest.mark.parametrize("element", ["Load.x bus1=mid kv=11 kw=5 pf=0", "Load.x bus1=mid kv=0"])
def test_an_element_that_is_not_a_number_is_named(run, element):
    with pytest.raises(SolveError, match=r"admittance of load\.x is not"):
        run(f"{NETWORK}New {element}\n{BASES}")


LOST_SHAPES = """\
New Loadshape.a npts=24 interval=1 mult=(file=gone.csv)
~ qmult=(sngfile=gone.sng) action=normalize
New Loadshape.b like=a npts=48
New Tshape.t npts=24 csvfile=gone.csv
New Spectrum.s numharm=5 csvfile=gone.csv
Edit Load.mill daily=a yearly=b spectrum=s
New PVSystem.off bus1=mid kv=11 tdaily=t tyearly=undefined enabled=no
"""


def test_a_snapshot_needs_no_shape_file(run, engine, plain):
    assert list(run(NETWORK + LOST_SHAPES + BASES)) == ["shape-missing"]
    assert voltages(engine) == plain(CLEAN)


@pytest.mark.parametrize(
    "shape",
    [
        "New Loadshape.a useactual=yes mult=(file=gone.csv)",
        "New Loadshape.a mult=(file=gone.csv)\n~ useactual=yes",
        "New Loadshape.b useactual=yes\nNew Loadshape.a like=b csvfile=gone.csv",
        "New XYCurve.a npts=2 csvfile=gone.csv",
    ],
)
def test_a_missing_file_that_sets_a_power_is_an_error(run, shape):
    with pytest.raises(InputError, match=r'no file "gone\.csv"'):
        run(f"{CLEAN}{shape}\n")


@pytest.mark.parametrize(
    ("device", "trips"),
    [
        ("Fuse.f Line.main CurveMultiplier=200\n~ RatedCurrent=1", False),
        ("Fuse.f Line.main CurveMultiplier=1 RatedCurrent=200 FuseCurve=tlink", True),
        ("Fuse.f FuseCurve=none\n~ MonitoredObj=Line.main", False),
        ("Recloser.r Line.main PhFastCurve=A PhFastPickup=300 State=[closed, closed, ]", False),
        ("Recloser.r Line.main PhFastCurve=none PhSlowCurve=none SinglePhTrip=yes", False),
        ("Relay.r Line.main PhCurve=very_inv PhPickup=300 OC_GndCurve=none", False),
        ("Relay.r Line.main PhCurve=very_inv PhPickup=3", True),
    ],
)
def test_protection_as_newer_releases_write_it(run, device, trips):
    assert ("protection-operated" in run(f"{NETWORK}New {device}\n{BASES}")) == trips


@pytest.mark.parametrize(
    ("element", "says"),
    [
        ("Recloser.r Line.main State=[closed open closed]", "different states"),
        ("Capacitor.c bus1=mid cmatrix=[2|0 2|0 0 2] xl=1\n~ conn=delta", "crashes the engine"),
    ],
)
def test_what_the_engine_cannot_build_is_refused_at_its_line(run, element, says):
    with pytest.raises(InputError, match=rf"m.dss:10: .*{says}"):
        run(f"{CLEAN}New {element}\n")


def test_a_switch_opened_phase_by_phase_is_open(run, engine):
    run(f"{NETWORK}New SwtControl.s Line.main State=[open open open]\n{BASES}")
    assert abs(voltages(engine)["mid.1"]) < 1


@pytest.mark.parametrize("change", ["Set Year=9", "Set AllocationFactors=0.9", "AllocateLoads"])
@pytest.mark.parametrize("bases", [BASES, ""])
def test_loads_resized_after_a_solve_are_solved_at_their_new_size(run, engine, change, bases):
    sized = "New Load.x phases=1 bus1=mid.2 kv=6.35 xfkva=500\n"
    meter = "New EnergyMeter.m Line.main peakcurrent=[70 110 60]\n"
    told = run(f"{NETWORK}{sized}{meter}{bases}Solve\n{change}\n{bases}")
    assert ("loads-refreshed" in told) == bool(bases)
    solved = voltages(engine)
    engine.run("buildy")
    engine.run("solve")
    assert solved == pytest.approx(voltages(engine), rel=1e-6)


@pytest.mark.parametrize("element", ["PVSystem.p kva=300 pmpp=200", "Generator.g kw=200"])
def test_a_model_number_that_the_class_lacks_is_constant_power(run, engine, plain, element):
    script = f"{NETWORK}New {element} bus1=mid kv=11 model={{}}\n{BASES}"
    assert list(run(script.format(9))) == ["model-unknown"]
    assert voltages(engine) == plain(script.format(1))

"""Scripts that desktop OpenDSS reads, and that this engine alone refuses, misreads or dies on.

Expected values are those of a twin that is written as the engine wants it.
"""

import os
import time
from pathlib import Path

import pytest

import ovua_feeder
from ovua_feeder.errors import InputError, SolveError
from ovua_feeder.grid.engine import Engine
from ovua_feeder.grid.loading.loader import load
from ovua_feeder.model import read_model
from ovua_feeder.model.choices import NAMES
from ovua_feeder.runner.worker import Worker
from support import ROOT

WRONG = ROOT / "tests" / "wrong"
NETWORK = """\
new circuit.c basekv=12.47
new line.l bus1=sourcebus bus2=b
new load.a bus1=b.1 phases=1 kv=7.2 kw=300
new wiredata.w rac=0.3 runits=km gmrac=0.5 gmrunits=cm diam=1 radunits=cm
new cndata.cn k=13 diastrand=.064 gmrstrand=.025 rstrand=2.8 epsr=2.3 inslayer=.22 diains=1.06
~ diacable=1.29 rac=.4 gmrac=.2 diam=.567 runits=mi radunits=in gmrunits=in
new linespacing.s nconds=3 nphases=2 x=[-1 1 0] h=[9 9 8] units=m
"""
GEOMETRY = (
    "new linegeometry.g nconds=3 nphases=2 spacing=s {} reduce=y\n"
    "new line.m bus1=b.1.2 bus2=c.1.2 geometry=g\n"
)
LINE = "new line.m bus1=b.1.2 bus2=c.1.2 spacing=s {}\n"
ONE_BY_ONE = "cond=1 cncable=cn cond=2 cncable=cn cond=3 wire=w"


@pytest.fixture(scope="module")
def worker():
    with Worker() as worker:
        yield worker


@pytest.fixture
def model(tmp_path):
    def model(script):
        (tmp_path / "m.dss").write_text(NETWORK + script)
        return read_model(tmp_path / "m.dss")

    return model


@pytest.fixture
def loaded(worker, model):
    """The admittance matrix and one property of the loaded model, and its reader's warnings."""

    def work(model, query):
        engine = Engine()
        load(engine, model)
        engine.run(f"? {query}")
        return engine.dss.Text.Result(), list(engine.dss.Circuit.SystemY())

    def loaded(script, query="load.a.kw"):
        read = model(script)
        return *worker.call(work, read, query), [notice.code for notice in read.warnings]

    return loaded


@pytest.mark.parametrize(
    ("name", "code"), [("relay_closed", "value-repaired"), ("surplus_wire", "list-shortened")]
)
def test_a_repaired_model_is_solved_with_a_warning(name, code):
    assert code in {notice.code for notice in ovua_feeder.check(WRONG / f"{name}.dss").warnings}


def test_a_trailing_slash_comment_changes_nothing(tmp_path):
    path = WRONG / "slash_comment.dss"
    (tmp_path / "m.dss").write_text(path.read_text().replace("// phase A", ""))
    assert read_model(path).digest == read_model(tmp_path / "m.dss").digest


def test_a_repair_keeps_the_digest_by_which_stored_batches_know_a_model():
    """The digest is that of the first release."""
    digest = "085ffcf418a4c77c006f90dd51805edeb553a99b0abc12f2f6bec6183d7ec4bb"
    assert read_model(WRONG / "relay_closed.dss").digest == digest


@pytest.mark.parametrize(
    ("element", "key", "written", "meant"),
    [
        ("relay.x line.l", "action", "Closed", "close"),
        ("relay.x line.l", "type", "voltages", "voltage"),
        ("recloser.x line.l", "action", "closed", "close"),
        ("recloser.x line.l", "normal", "tripped", "open"),
        ("fuse.x line.l", "normal", "[opened, closed, Opened]", "[open closed open]"),
        ("swtcontrol.x line.l", "normal", "opened", "open"),
        ("load.x bus1=b", "status", "fixedkw", "fixed"),
        ("load.x bus1=b", "conn", "wye-grounded", "wye"),
        ("transformer.x buses=[b c]", "conns", "(Delta-connected Yg)", "[delta wye]"),
        ("transformer.x buses=[b c]", "conns", "[delta star]", "[delta wye]"),
        ("transformer.x buses=[b c] conn=delta", "leadlag", "leading", "lead"),
        ("storage.x bus1=b", "state", "discharging_now", "discharging"),
    ],
)
def test_a_choice_is_read_by_its_first_letters(loaded, element, key, written, meant):
    query = f"{element.split()[0]}.{key}"
    *twin, warnings = loaded(f"new {element} {key}={meant}", query)
    assert not warnings
    assert loaded(f"new {element} {key}={written}", query) == (*twin, ["value-repaired"])


@pytest.mark.parametrize("word", ["action=c", "type=pf", "conn=D", "conn=LL", "ptphase=2"])
def test_a_choice_that_the_engine_reads_is_left_alone(model, word):
    kind = {"action": "relay", "conn": "load"}.get(word.partition("=")[0], "capcontrol")
    read = model(f"new {kind}.x {word}")
    assert (read.commands[-1].text, read.warnings) == (f"new {kind}.x {word}", ())


def test_each_name_is_reached_by_its_own_letters():
    for names in NAMES.values():
        for start in names:
            assert next(first for first in names if start.startswith(first)) == start


@pytest.mark.parametrize(
    ("form", "written", "meant", "is_cut"),
    [
        (GEOMETRY, "wires=[w w w w]", "wires=[w w w]", True),
        (GEOMETRY, "\n~ wires=(w, w, w, gone)\n~", "wires=[w w w]", True),
        (GEOMETRY, "cncables=[cn cn] wires=[w]", ONE_BY_ONE, False),
        (GEOMETRY, "cncables=[cn cn] cond=3 wire=w", ONE_BY_ONE, False),
        (GEOMETRY, "cncables=[cn cn cn cn] wires=[w w]", ONE_BY_ONE, True),
        (GEOMETRY, "cond=1 cncable=cn cond=2 cncable=cn wires=[w w]", ONE_BY_ONE, True),
        (LINE, "wires=[w w w w w]", "wires=[w w w]", True),
        (LINE, "cncables=[cn cn]\n~ wires=[w w]", "cncables=[cn cn] wires=[w]", True),
        (LINE, "cncables=[cn cn cn cn]", "cncables=[cn cn cn]", True),
    ],
)
def test_a_list_of_conductors_is_read_as_on_the_desktop(loaded, form, written, meant, is_cut):
    _, admittances, warnings = loaded(form.format(written))
    assert admittances == pytest.approx(loaded(form.format(meant))[1], rel=1e-9)
    assert warnings == ["list-shortened"] * is_cut


@pytest.mark.parametrize(
    ("script", "says"),
    [
        (GEOMETRY.format("wires=[w w]"), "2 wires for 3 conductors"),
        (GEOMETRY.format("cncables=[cnn cn]"), 'Did you mean "cn"'),
        ("new linegeometry.g wire=w nconds=1", "Give nconds first"),
    ],
)
def test_conductors_that_would_crash_the_engine_are_refused(model, script, says):
    with pytest.raises(InputError, match=rf"m\.dss:8: .*{says}"):
        model(script)


@pytest.mark.parametrize(
    ("npts", "y", "warnings"),
    [
        ("npts=3", [5, 6, 7], []),
        ("", [5, 6, 7], []),
        ("npts=4", [5, 6, 7], []),
        ("npts=2", [5, 6], ["list-shortened"]),
    ],
)
def test_a_curve_can_be_given_by_its_points(loaded, npts, y, warnings):
    found, _, codes = loaded(f"new xycurve.x {npts}\n~ points=[1,5 2,6 3,7]", "xycurve.x.yarray")
    assert ([float(value) for value in found.strip("[]").split()], codes) == (y, warnings)


@pytest.mark.parametrize("code", ["engine-died", "engine-hung"])
def test_an_engine_lost_while_loading_names_the_file_and_line(model, tmp_path, code):
    def work(model):
        class Doomed(Engine):
            def run(self, command, *, keep=True):
                if "load.last" in command:
                    os._exit(1) if code == "engine-died" else time.sleep(600)
                super().run(command, keep=keep)

        load(Doomed(), model)

    Path(tmp_path / "loads.dss").write_text("new load.first bus1=b\n\nnew load.last bus1=b")
    with Worker(timeout_s=2) as worker, pytest.raises(SolveError) as caught:
        worker.call(work, model("redirect loads.dss\nsolve"))
    assert caught.value.code == code
    assert 'It was running loads.dss:3, "new load.last bus1=b".' in caught.value.message

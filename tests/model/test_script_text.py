import contextlib

import opendssdirect
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from ovua_feeder.common.decoding import decode
from ovua_feeder.errors import InputError
from ovua_feeder.grid.engine import Engine
from ovua_feeder.model import read_model
from ovua_feeder.model.syntax import join, split, unquote
from ovua_feeder.model.vocabulary import COMMANDS, OPTIONS, PROPERTIES


@pytest.mark.parametrize(
    "encoding",
    ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252", "latin-1"],
)
@pytest.mark.parametrize("ending", ["\n", "\r\n", "\r"])
def test_names_survive_every_encoding_and_line_ending(write, encoding, ending):
    script = f"New Circuit.c{ending}New Load.a bus1=praça{ending}"
    model = read_model(write({"m.dss": script.encode(encoding)}))
    assert model.commands[1] == ("new load.a bus1=praça", ("m.dss", 2))
    guessed = encoding in ("cp1252", "latin-1")
    assert [w.code for w in model.warnings] == ["encoding-assumed"] * guessed


def test_bytes_that_windows_1252_lacks_are_read_as_latin_1():
    assert decode(b"\x80") == ("€", "windows-1252")
    assert decode(b"\xe9\x81") == ("é\x81", "latin-1")


def test_one_legacy_comment_does_not_change_the_names_around_it(kept):
    content = b"! 20 \xb0C\n" + "new load.a bus1=praça".encode()
    assert kept("Redirect a.dss", {"a.dss": content})[0] == ["new load.a bus1=praça"]


@pytest.mark.parametrize(
    ("script", "commands", "codes"),
    [
        ("n load.a ph = 1, b 7.2 // x", ["new load.a phases=1 bus1=b kv=7.2"], []),
        ('New object="Load.a b" kw=1!x', ['new "load.a b" kw=1'], []),
        (
            "new load.a\n\n! x\n~ kw=1\nm kv=2",
            ["new load.a", "edit load.a kw=1", "edit load.a kv=2"],
            [],
        ),
        ("new load.a\n~kw=1", ["new load.a", "edit load.a kw=1"], ["text-repaired"]),
        ("new load.a\nLoad.A.kw=1 pf=.9", ["new load.a", "edit load.A kw=1 pf=.9"], []),
        ("new load.a\nnew b\nselect a\nkw=1", ["new load.a", "new load.b", "edit load.a kw=1"], []),
        ("~ b 11", ["edit vsource.source bus1=b basekv=11"], []),
        ("/* x\nnew load.a\n */\n  /* y */\nnew load.b", ["new load.b"], []),
        ("/* x */ new load.a", [], ["text-ignored"]),
        ("/* x\nnew load.a", [], ["text-ignored"]),
        ('new load.a kv=1 daily="" kw=5', ["new load.a kv=1"], ["text-ignored"]),
        ("new load.a kw=1,5", ["new load.a kw=1 pf=5"], ["decimal-comma"]),
        ("new\xa0load.a bus1=“b 1”", ['new load.a bus1="b 1"'], ["text-repaired"]),
        ("new load.a kw=1\0\n\x1a", ["new load.a kw=1"], []),
        ("new line.a rmatrix=[1 | 2 3", ["new line.a rmatrix=[1 | 2 3]"], []),
        ("var @b=x @p=2\nnew load.a bus1=@B.1 kw=(@p 3 *)", ['new load.a bus1=x.1 kw="2 3 *"'], []),
        (
            "set volt=[11] maxiter=9\ncalcv\nsol",
            ["set voltagebases=[11]", "calcvoltagebases", "solve"],
            [],
        ),
        ("new pvsystem2.a pctPmpp=9", ["new pvsystem.a %pmpp=9"], ["property-renamed"] * 2),
        (
            "new invcontrol.a VV_RefReactivePower=VARMAX_VARS",
            ["new invcontrol.a refreactivepower=VARMAX"],
            ["property-renamed"],
        ),
        ("new line.a EpsRMedium=1 length=2", ["new line.a length=2"], ["property-skipped"]),
        ("new line.a units=Meters", ["new line.a units=m"], ["unit-repaired"]),
        ("new line.a units=yards", ["new line.a units=yards"], ["unit-unknown"]),
        ("new load.a daily=gone kw=1", ["new load.a kw=1"], ["shape-missing"]),
        ("new load.a\nnew load.A kw=1", ["new load.a", "edit load.A kw=1"], ["name-repeated"]),
        (
            "set allowdup=y\nnew load.a\nnew load.a",
            ["new load.a", "new load.a_"],
            ["name-repeated"],
        ),
        ("new load.a\nedit load.b\n~ kw=1\ndisable load.c", ["new load.a"], ["no-such-element"]),
        ("edit circuit.c pu=1.05", [], ["text-ignored"]),
        ("new load.a bus1=b.A", ["new load.a bus1=b.A"], ["node-unreadable"]),
        ("new regcontrol.a\n~ trans=t", ["new regcontrol.a transformer=t"], []),
        ("new fuse.a action=open", ["new fuse.a state=[open open open]"], []),
        ("new monitor.a line.gone\n~ action=save", [], []),
    ],
)
def test_a_line_is_read_as_opendss_reads_it_or_with_a_warning(kept, script, commands, codes):
    assert kept(script) == (commands, codes)


@pytest.mark.parametrize(
    ("script", "code", "says"),
    [
        ("Nwe load.a", "unknown-command", 'Did you mean "new"'),
        ("new laod.a", "unknown-class", 'Did you mean "load"'),
        ("new load.a kwar=1", "unknown-property", '"kvar"'),
        ("new load.a like=b 3", "unknown-property", "belongs to no property"),
        ("set tolerence=1e-5", "unknown-option", '"tolerance"'),
        ("set loadmult 2", "unknown-option", "name=value"),
        ("load.gone.kw=1", "no-such-element", "load.gone"),
        ("new load.a kw=NaN", "model-error", "not a number"),
        ("new", "model-error", "Class.name"),
        ("new line.a HeightOffset=3", "unsupported", "newer OpenDSS"),
        ("batchedit load..* kw=1 where kv>1", "unsupported", "where"),
        ("MakePosSeq", "unsupported", "no unbalance"),
        ("set cktmodel=positive", "unsupported", "no unbalance"),
        ("new circuit.other", "second-circuit", "master.dss:1"),
    ],
)
def test_an_open_meaning_stops_with_the_line_and_the_fix(read, script, code, says):
    with pytest.raises(InputError) as caught:
        read(script)
    assert caught.value.code == code
    assert caught.value.message.startswith("master.dss:2: ")
    assert says in caught.value.message


@pytest.mark.parametrize("value", ["(@a 1 +)", "(" + "@a " * 50 + ")"])
def test_a_variable_that_refers_to_itself_is_refused(read, value):
    with pytest.raises(InputError, match="variable"):
        read(f"var @a={value}\nnew load.a kw=@a")


def test_repeated_warnings_fold_into_one(read):
    (warning,) = read("show voltages\n" * 40).warnings
    assert "In 40 places: master.dss:2 (show)," in warning.message
    assert warning.message.endswith("and 37 more.")


@pytest.fixture(scope="module")
def dss():
    return Engine().dss


@settings(max_examples=1500)
@given(st.text("ab1 \t,=!/()[]\"'", max_size=14))
def test_a_line_splits_as_in_the_engines_own_parser(dss, line):
    def parsed(text):
        dss.Parser.CmdString(text)
        found = []
        while (name := dss.Parser.NextParam()) is not None and (value := dss.Parser.StrValue()):
            found.append((name, value))
        return found

    params, _ = split(line)
    assert [(name, unquote(value)) for name, value in params] == parsed(line)
    assert parsed(join(params)) == parsed(line)


def test_the_vocabulary_is_the_installed_engines(dss):
    executive = dss.Executive
    for words, name, count in (
        (COMMANDS, executive.Command, executive.NumCommands()),
        (OPTIONS, executive.Option, executive.NumOptions()),
    ):
        assert words.names == tuple(name(i + 1).lower() for i in range(count))
    assert set(PROPERTIES) == {kind.lower() for kind in dss.Basic.Classes()}
    dss.Text.Command("new circuit.c")
    dss.Text.Command("new line.x bus1=a bus2=b")  # a GICsource needs a line of its own name
    for kind, words in PROPERTIES.items():
        # A control with nothing to control is refused, but exists all the same.
        with contextlib.suppress(opendssdirect.DSSException):
            dss.Text.Command(f"new {kind}.x")
        dss.Circuit.SetActiveClass(kind)
        dss.ActiveClass.First()
        assert words.names == tuple(name.lower() for name in dss.Element.AllPropertyNames()), kind

"""The Python calls, as a notebook or a script uses them."""

import doctest
import inspect
import re
import subprocess
import sys
from types import FunctionType

import pandas as pd
import pytest
from planning_support import no_workers
from small_models import RADIAL, write

import ovua_feeder
from ovua_feeder import InputError, Inverter
from ovua_feeder.api.inputs import read_inputs

UNGUARDED_SCRIPT = """
import logging, os
import opendssdirect as dss
import ovua_feeder

def surroundings():
    root = logging.getLogger()
    session = dss.Circuit.Name(), dss.Circuit.AllBusVolts(), dss.Basic.AllowChangeDir()
    return session, os.getcwd(), os.listdir(), root.level, list(root.handlers), dict(os.environ)

SHARE = 0.5

def halve(problem):
    return -SHARE * problem.v2_pu / problem.z2_pu.diagonal()

print("started")
dss.Text.Commands("New Circuit.mine basekv=20\\nSolve")
logging.basicConfig(level=logging.DEBUG)
before = surroundings()
result = ovua_feeder.study("paper", sag="0.5:0.1:50", strategy=halve)
assert surroundings() == before
print(result.strategy, round(result.before_vuf_pct, 4), round(result.after_vuf_pct, 4))
"""

PUBLIC = {name: getattr(ovua_feeder, name) for name in ovua_feeder.__all__}
PUBLIC |= {
    f"{name}.{key}": getattr(kind, key)
    for name, kind in PUBLIC.items()
    if inspect.isclass(kind)
    for key, member in vars(kind).items()
    if not key.startswith("_") and isinstance(member, FunctionType | classmethod | staticmethod)
}


def section(item, title):
    """The text under a heading of a docstring in NumPy's layout."""
    _, *parts = re.split(r"^(\w[\w ]*)\n-{3,}\n", inspect.cleandoc(item.__doc__ or ""), flags=re.M)
    return dict(zip(parts[::2], parts[1::2], strict=True)).get(title, "")


def entries(item, title):
    """The type and description of each name in a section. A name with no description is none."""
    found = re.findall(r"^(\w[\w, ]*?)(?: : (.+))?((?:\n {4}.+)+)", section(item, title), re.M)
    return {name: kind + text for names, kind, text in found for name in names.split(", ")}


def parameters(item):
    """What a user passes. Only the tool makes a result or a `Problem`."""
    if inspect.isclass(item) and (
        "__init__" not in vars(item) or item in (ovua_feeder.Result, ovua_feeder.Problem)
    ):
        return {}
    return {key: each for key, each in inspect.signature(item).parameters.items() if key != "self"}


def is_quantity(parameter):
    return "float" in str(parameter.annotation) and "Mapping" not in str(parameter.annotation)


def test_a_script_with_no_main_guard_runs_its_own_strategy_and_is_left_alone(tmp_path):
    """The sag has a VUF of 0.1/0.5, and the strategy cancels half of it."""
    (tmp_path / "script.py").write_text(UNGUARDED_SCRIPT)
    done = subprocess.run(
        [sys.executable, "script.py"], cwd=tmp_path, capture_output=True, text=True
    )
    assert (done.stderr, done.stdout.splitlines()) == ("", ["started", "halve 20.0 10.0"])


def test_a_result_reads_back_from_its_folder(tmp_path):
    fleet = pd.DataFrame({"bus": ["far"], "kva": [400], "kw": [100]})
    result = ovua_feeder.study(
        write(tmp_path, RADIAL), inverters=[fleet, Inverter("mid", 300)], strategy=["none", "joint"]
    )
    joint = result.runs["joint"]
    assert joint.inverters["p_kw"].tolist() == pytest.approx([100, 0], abs=0.01)
    assert joint.buses["vuf_after_pct"].max() == pytest.approx(joint.after_vuf_pct)
    assert joint.after_vuf_pct < result.runs["none"].after_vuf_pct == result.before_vuf_pct

    result.save(tmp_path / "kept", report=False)
    again = ovua_feeder.load_result(tmp_path / "kept")
    assert isinstance(again, ovua_feeder.StudyResult)
    assert again.runs["joint"].to_dict()["after"] == joint["after"]
    pd.testing.assert_frame_equal(again.buses, result.buses, check_dtype=False)


def test_an_error_in_the_engines_process_arrives_with_its_code():
    with pytest.raises(InputError, match="675") as raised:
        ovua_feeder.check("ieee13", monitor=["6755"])
    assert raised.value.code == "unknown-bus"


@pytest.mark.parametrize("name", PUBLIC)
def test_every_parameter_is_documented_and_no_other(name):
    item = PUBLIC[name]
    assert list(entries(item, "Parameters")) == list(parameters(item))


@pytest.mark.parametrize("name", PUBLIC)
def test_every_quantity_has_its_unit(name):
    described = entries(PUBLIC[name], "Parameters") | entries(PUBLIC[name], "Attributes")
    quantities = {key for key, each in parameters(PUBLIC[name]).items() if is_quantity(each)}
    quantities |= {key for key, text in described.items() if re.match(r".*(float|complex)", text)}
    assert [key for key in quantities if not re.search(r" \[.+\]", described[key])] == []


@pytest.mark.parametrize("name", [name for name in PUBLIC if not inspect.isclass(PUBLIC[name])])
def test_a_call_says_what_it_returns_and_raises(name):
    call = PUBLIC[name]
    returns = inspect.signature(call).return_annotation
    assert bool(section(call, "Returns")) == (returns is not None)
    if returns in PUBLIC.values():
        assert list(entries(call, "Returns")) == [returns.__name__]
    assert entries(call, "Raises") or not parameters(call)


@pytest.mark.parametrize("name", [name for name in PUBLIC if inspect.isclass(PUBLIC[name])])
def test_every_attribute_is_documented_and_no_other(name):
    kind = PUBLIC[name]
    assigned = re.findall(r"self\.(\w+)(?::[^=\n]+)? = ", inspect.getsource(kind))
    own = {key for key in (*vars(kind), *assigned) if not key.startswith("_")}
    properties = {key for key in own if isinstance(vars(kind).get(key), property)}
    assert [key for key in properties if not vars(kind)[key].__doc__] == []
    methods = {key for key in own if f"{name}.{key}" in PUBLIC}
    inherited = {key for base in kind.__bases__ for key in dir(base)}
    expected = own - properties - methods - inherited - set(parameters(kind))
    assert set(entries(kind, "Attributes")) == expected


@pytest.mark.parametrize("name", PUBLIC)
def test_the_example_runs(name, tmp_path, monkeypatch):
    """Examples are written as if after `from ovua_feeder import *`."""
    monkeypatch.chdir(tmp_path)
    text, told = section(PUBLIC[name], "Examples"), []
    example = doctest.DocTestParser().get_doctest(text, dict(PUBLIC), name, None, 0)
    assert any(each.want for each in example.examples), "no example shows a result"
    with no_workers():
        outcome = doctest.DocTestRunner(verbose=False).run(example, out=told.append)
    assert outcome.failed == 0, "".join(told)


def test_inverters_at_one_bus_get_names_of_their_own():
    fleet = read_inputs("ieee13", [Inverter("675", 100), Inverter("675", 200)]).inverters
    assert [each.name for each in fleet] == ["675", "675_2"]
    with pytest.raises(InputError, match="one name"):
        read_inputs("ieee13", [Inverter("675", 1, name="pv"), Inverter("680", 1, name="PV")])


def test_a_users_model_wins_over_a_bundled_feeder_but_a_result_folder_does_not(
    tmp_path, monkeypatch
):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "rural").mkdir()
    assert len(read_inputs("rural", None).inverters) == 4
    write(tmp_path / "rural", RADIAL)
    assert read_inputs("rural", None).inverters is None

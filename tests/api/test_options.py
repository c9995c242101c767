"""Each command's signature, flags and record follow from its declared options."""

import inspect
import shlex
import subprocess
import sys
from importlib import import_module

import click
import pytest

import ovua_feeder
from ovua_cli.main import COMMANDS, ovua
from ovua_feeder import InputError
from ovua_feeder.api.call import flag_words
from ovua_feeder.api.option import REQUIRED
from ovua_feeder.api.request import Request
from ovua_feeder.inputs.options import StudyOptions

DECLARED = {
    name: import_module(f"ovua_feeder.commands.{name}.options").OPTIONS
    for name in COMMANDS
    if name != "feeders"
}
ON_A_FEEDER = [name for name, options in DECLARED.items() if "feeder" in options]
UNUSUAL = {
    "feeder": "ieee13",
    "strategy": ["joint"],
    "fault": "671:GA",
    "sag": "0.5:0.1:30",
    "monitor": ["675", "680"],
    "limits": ["protection", "zero-sequence"],
    "pickup_margin": 1.5,
    "voltage_range": (0.9, 1.1),
    "vuf_limit": 3,
    "minimise": "total",
    "controls": "act",
    "exclude": "Line.A, line.b",
    "cost": {"move": 300},
    "ohms": [1, 10],
    "screen": True,
    "verify_worst": 2,
    "target_vuf": 1,
    "lead_range": (90, 100),
    "step": "5m",
    "trigger": "event",
}


def command_of(name):
    return ovua.get_command(click.Context(ovua), name)


@pytest.mark.parametrize("name", DECLARED)
def test_the_signature_has_the_declared_options_with_their_defaults(name):
    call = getattr(ovua_feeder, "load_result" if name == "report" else name)
    signature = {
        key: (REQUIRED if each.default is each.empty else each.default, each.kind.name)
        for key, each in inspect.signature(call).parameters.items()
    }
    assert signature == {
        key: (it.default, "POSITIONAL_OR_KEYWORD" if it.positional else "KEYWORD_ONLY")
        for key, it in DECLARED[name].items()
        if it.in_python
    }


@pytest.mark.parametrize("name", DECLARED)
def test_the_command_has_the_declared_flags_and_no_other(name):
    declared = {it.flag for it in DECLARED[name].values() if it.in_shell and not it.positional}
    params = command_of(name).params
    assert {it.opts[0] for it in params if isinstance(it, click.Option)} == declared


@pytest.mark.parametrize("name", ON_A_FEEDER)
@pytest.mark.parametrize("given", [{"feeder": "ieee13", "target_vuf": 1}, UNUSUAL])
def test_the_recorded_options_give_themselves_again_as_flags(name, given):
    options = DECLARED[name]
    given = {key: it for key, it in given.items() if key in options and options[key].in_python}
    recorded = Request(options, given).recorded
    words = ["ieee13", *flag_words(recorded)]
    parsed = command_of(name).make_context(name, words).params
    again = Request(options, parsed).recorded
    assert shlex.join(flag_words(again)) == shlex.join(words[1:])


@pytest.mark.parametrize(
    ("name", "option"),
    [(name, key) for name in DECLARED for key, it in DECLARED[name].items() if it.check],
)
def test_no_check_lets_a_value_that_is_no_number_pass(name, option):
    declared = DECLARED[name][option].but(read=None, metavar=None)
    with pytest.raises(InputError, match=f"^{declared.flag} .*, not nan.$"):
        declared.value_of(float("nan"))


def test_the_declared_defaults_are_those_that_the_studies_assume():
    assert Request(DECLARED["study"], {}).settings == StudyOptions()


@pytest.mark.parametrize("name", COMMANDS)
def test_the_list_of_commands_has_the_first_line_of_each_ones_help(name):
    assert COMMANDS[name] == command_of(name).help.splitlines()[0]


def test_help_loads_neither_the_arrays_nor_the_reader_of_models():
    script = (
        "import sys; from ovua_cli.main import main; "
        "[main([name, '--help']) for name in sys.argv[1:]]; "
        "print({'numpy', 'pandas', 'ovua_feeder.model'} & set(sys.modules))"
    )
    done = subprocess.run([sys.executable, "-c", script, *COMMANDS], capture_output=True, text=True)
    assert done.stdout.splitlines()[-1] == "set()"

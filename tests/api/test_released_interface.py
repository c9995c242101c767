"""Whatever a release offered to programs and scripts is still there, with the same default.

Each file in stored/interface is what this script printed with that release installed. Add one for
each new release, and never write an old one again.
"""

import inspect
import json
import re
from pathlib import Path
from types import FunctionType

import click
import pytest

import ovua_feeder
from ovua_cli.main import ovua

RELEASES = sorted((Path(__file__).parents[1] / "stored/interface").glob("*.json"))
WIDENED_IN_0_2 = {
    "limits='voltage,thermal'": "limits=None",
    "--limits=voltage,thermal": "--limits=None",
}
"""None stands for those two limits, and for one more in a fleet that 0.1.0 could not model."""


def arguments(call):
    """Such as `0:feeder` for the first positional one, and `moves=3`."""
    found = []
    for place, each in enumerate(inspect.signature(call).parameters.values()):
        name = each.name if each.kind is each.KEYWORD_ONLY else f"{place}:{each.name}"
        found.append(name if each.default is each.empty else f"{name}={each.default!r}")
    return found


def flags(command):
    """Such as `--json`, `--moves=3`, and `--existing hold` for each choice."""
    defaults = command.make_context(command.name, [], resilient_parsing=True).params
    found = []
    for each in command.params:
        if isinstance(each, click.Argument):
            found.append("ARGUMENT")
        elif each.is_flag:
            found += each.opts
        else:
            default = defaults[each.name] if not each.multiple else None
            found += [f"{flag}={default}" for flag in each.opts]
            found += [f"{each.opts[0]} {choice}" for choice in getattr(each.type, "choices", ())]
    return found


def interface():
    found = {}
    for name in ovua_feeder.__all__:
        item = getattr(ovua_feeder, name)
        if not inspect.isclass(item):
            found[name] = arguments(item)
            continue
        members = {*dir(item), *getattr(item, "__dataclass_fields__", ())} - set(dir(Exception))
        found[name] = sorted(key for key in members if not key.startswith("_"))
        found[name] += [f"is a {base.__name__}" for base in item.__mro__[1:-1]]
        for key, member in sorted(vars(item).items()):
            # Only the tool makes a result or a `Problem`.
            made = key == "__init__" and name not in ("Result", "Problem")
            is_method = isinstance(member, FunctionType | classmethod | staticmethod)
            if is_method and (made or not key.startswith("_")):
                found[f"{name}.{key}"] = arguments(getattr(item, key))
    context = click.Context(ovua)
    for name in ovua.list_commands(context):
        found[f"ovua {name}"] = flags(ovua.get_command(context, name))
    return found


def required(entries):
    return {each for each in entries if "=" not in each}


@pytest.mark.parametrize("release", RELEASES, ids=lambda path: path.stem)
def test_nothing_that_was_released_has_gone_or_changed(release):
    released, now = json.loads(release.read_text()), interface()
    assert set(released) - set(now) == set()
    offered = [(name, WIDENED_IN_0_2.get(it, it)) for name in released for it in released[name]]
    assert [(name, it) for name, it in offered if it not in now[name]] == []
    calls = [name for name in released if re.fullmatch(r"[a-z_]+|\w+\.\w+", name)]
    assert [name for name in calls if required(now[name]) != required(released[name])] == []


def test_both_releases_are_held():
    assert {"0.1.0", "0.2.0"} <= {path.stem for path in RELEASES}


if __name__ == "__main__":
    lines = [f"{json.dumps(name)}: {json.dumps(entries)}" for name, entries in interface().items()]
    print("{\n" + ",\n".join(lines) + "\n}")

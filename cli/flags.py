"""A command's flags, made from its declared options. The Python call checks their values."""

from collections.abc import Callable
from functools import partial, wraps
from typing import Any

import click

from ovua_feeder import Inverter
from ovua_feeder.api import shared_options as shared
from ovua_feeder.api.option import REQUIRED, Option, Options

Command = Callable[..., Any]

_SHARED = [each.name for each in vars(shared).values() if isinstance(each, Option)]
_EXPORTS = [each.name for each in shared.EXPORTS]
_PLACES = {name: place for place, name in enumerate(_SHARED + _EXPORTS)}
_OWN_PLACE = _PLACES["adopt"] + 0.5
"""In `--help`, a command's own options follow the fleet."""


def flags(options: Options) -> Callable[[Command], Command]:
    """The command is called with each flag's value, under the name of the Python argument."""

    def decorate(command: Command) -> Command:
        if "out" in options:
            command = _presented(command)
        if "inverter" in options:
            command = _with_one_fleet(command)
        listed = sorted(options.values(), key=lambda it: _PLACES.get(it.name, _OWN_PLACE))
        for option in reversed(listed):
            if option.in_shell:
                command = _parameter(option)(command)
        return command

    return decorate


def _parameter(option: Option) -> Callable[[Command], Command]:
    required, default = option.default is REQUIRED, option.default
    if option.positional:
        count = -1 if option.is_list else 1
        return click.argument(option.name, metavar=option.metavar, required=required, nargs=count)
    flag = partial(click.option, *(option.spellings or [option.flag]), option.name)
    if option.type is bool and default:
        text = f"Leave {option.name}.html out of it."
        return flag(flag_value=False, default=True, help=text)
    if option.type is bool:
        return flag(is_flag=True, help=option.explained)
    defaults: dict[str, Any] = {}
    if not required and default is not None:
        default = option.record(default) if isinstance(default, tuple) else default
        defaults = {"default": [default] if option.gather else default, "show_default": True}
    return flag(
        metavar=option.metavar,
        type=_type_of(option),
        required=required,
        multiple=option.gather is not None,
        callback=partial(_argument_of, option),
        help=option.explained,
        **defaults,
    )


class _EitherSpelling(click.Choice[str]):
    def convert(self, value: Any, *where: Any) -> str:
        return super().convert("optimise" if value == "optimize" else value, *where)


def _type_of(option: Option) -> Any:
    if option.name == "jobs":
        return click.IntRange(min=1)
    return _EitherSpelling(option.choices) if option.choices else option.type


def _argument_of(
    option: Option, _context: click.Context, _flag: click.Parameter, given: Any
) -> Any:
    """Gather a repeatable flag's values, and check a flag that reaches no Python call."""
    if option.gather is not None:
        try:
            return option.gather(given)
        except ValueError as error:
            raise click.BadParameter(str(error)) from None
    check = None if option.in_python else option.check
    if check is not None and given is not None and not check.holds(given):
        raise click.BadParameter(f"it {check.words}.")
    return given


def _with_one_fleet(command: Command) -> Command:
    """Join `--inverters` and `--inverter` into the calls' one argument."""

    @wraps(command)
    def joined(*, inverters: list[str], inverter: list[str], **others: Any) -> Any:
        return command(inverters=[*inverters, *map(Inverter.parse, inverter)] or None, **others)

    return joined


def _presented(command: Command) -> Command:
    """Check the flags of `EXPORTS` before the work, and have the call save its folder with them."""

    @wraps(command)
    def run(**others: Any) -> Any:
        chosen = {name: others.pop(name) for name in _EXPORTS}
        given = [name for name, value in chosen.items() if value not in (None, False)]
        if not given:
            return command(**others)
        from ovua_feeder.api.presentation import Presentation, presenting

        if others["out"] is None:
            raise click.UsageError(f"--{given[0]} needs --out DIR, the folder to write to.")
        shown = Presentation(others["report"], **chosen)
        shown.check()
        with presenting(shown):
            return command(**others)

    return run

"""An option that is given more than once: a list adds up, and a single value gets a warning."""

from collections.abc import Iterator, Sequence
from copy import copy
from typing import Any

import click

from ovua_feeder.errors import Notice
from ovua_feeder.results.warning_codes import Code


class Repeatable(click.Command):
    """A command whose options may be repeated. An option takes a list if its metavar has `...`."""

    @classmethod
    def like(cls, command: click.Command) -> "Repeatable":
        return cls(
            command.name,
            callback=command.callback,
            params=command.params,
            help=command.help,
            short_help=(command.help or "").partition("\n")[0],  # in full, not cut short
        )

    def parse_args(self, ctx: click.Context, args: list[str]) -> list[str]:
        """Hand click the same command line, with each option that it keeps one value of once."""
        given, positional = self._every_value(ctx, args)
        words: list[str] = []
        notices: list[Notice] = []
        for option, values in given:
            flag = option.opts[0]
            if option.is_flag:
                words.append(flag)
                continue
            if option.multiple:
                notices += _repeated_names(option, values)
            elif len(values) > 1:
                value, told = _one_of(option, values)
                values, notices = [value], notices + told
            words += [word for value in values for word in (flag, value)]
        ctx.meta[Code.OPTION_REPEATED] = notices
        return super().parse_args(ctx, [*words, "--", *positional])

    def invoke(self, ctx: click.Context) -> Any:
        from ovua_feeder.api import remarks
        from ovua_feeder.api.no_effect import Asked

        # These two reach no call until the result is saved, which is after it has its warnings.
        saving = Asked("save", {name: ctx.params.get(name) for name in ("crs", "geojson")}, {})
        with remarks.making([*ctx.meta[Code.OPTION_REPEATED], saving]):
            return super().invoke(ctx)

    def _every_value(
        self, ctx: click.Context, args: list[str]
    ) -> tuple[list[tuple[click.Option, Any]], list[str]]:
        """Each option that is given, with all its values, and the words that are no option."""
        options = {it.name: it for it in self.get_params(ctx) if isinstance(it, click.Option)}
        collecting = [copy(option) for option in options.values()]
        for option in collecting:
            option.multiple = not option.is_flag
        collector = click.Command(self.name, params=[*collecting], add_help_option=False)
        values, positional, _ = collector.make_parser(ctx).parse_args(list(args))
        return [(options[name], each) for name, each in values.items()], positional


def _one_of(option: click.Option, values: Sequence[str]) -> tuple[str, list[Notice]]:
    """The value that stands for all that were given, and a warning if it leaves any out."""
    metavar, flag = option.metavar or "", option.opts[0]
    words = {value.strip().lower() for value in values}
    if "..." not in metavar:
        why = f"{flag} takes one value"
    elif "none" in words and "none" in metavar.split("|") and len(words) > 1:
        why = f'{flag} cannot add "none" to anything'
    else:
        return ",".join(values), []
    return values[-1], [_last_used(why, values)]


def _repeated_names(option: click.Option, values: Sequence[str]) -> Iterator[Notice]:
    """In a list of NAME=VALUE, each name has a single value."""
    if "=" not in (option.metavar or ""):
        return
    by_name: dict[str, list[str]] = {}
    for pair in ",".join(values).split(","):
        name, sign, value = pair.partition("=")
        if sign:
            by_name.setdefault(name.strip().lower().replace("-", "_"), []).append(value)
    for name, given in by_name.items():
        if len(given) > 1:
            yield _last_used(f"{option.opts[0]} takes one value for {name}", given)


def _last_used(why: str, values: Sequence[str]) -> Notice:
    given = " and ".join(f'"{value}"' for value in values)
    return Notice(
        Code.OPTION_REPEATED, f'{why}, and was given {given}. The last, "{values[-1]}", was used.'
    )

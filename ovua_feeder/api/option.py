"""What declares an option, and the readers that turn what a user gives into its value.

An option's flag, the reading and check of its Python argument, its entry in the docstring and its
place in a result's `options` all come from its one `Option`. A command's `--help` imports its
declarations, so they import nothing that is slow.
"""

import math
import re
import textwrap
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from os import PathLike
from typing import Any, NamedTuple

from ovua_feeder.errors import InputError, suggest

REQUIRED: Any = object()
"""The default of an option that must be given."""

Values = Mapping[str, Any]
"""Each option of a call by its name, as it was read."""


class Check(NamedTuple):
    """What a number must satisfy, and the words that follow the flag if it does not."""

    holds: Callable[[Any], bool]
    words: str


POSITIVE = Check(lambda value: 0 < value < math.inf, "must be a positive number")


def between(low: int, high: int) -> Check:
    return Check(lambda value: low <= value <= high, f"is {low} to {high}")


def always(_value: Any, _values: Values) -> bool:
    return True


def never(_value: Any, _values: Values) -> bool:
    return False


def if_set(value: Any, _values: Values) -> bool:
    return value is not None and value is not False


def as_json(value: Any) -> Any:
    return list(value) if isinstance(value, tuple) else value


@dataclass(frozen=True)
class Option:
    """One option. `name` is the Python argument, and with `-` for `_` the flag."""

    name: str
    help: str
    """For both `--help` and the docstring, where a flag that it names becomes an argument."""
    type: type = str
    """Of the flag's value. With `bool`, the flag takes none."""
    default: Any = None
    unit: str = ""
    metavar: str | None = None
    """How `--help` shows the value. One with `...` is a list, which a repeated flag adds to."""
    choices: tuple[str, ...] = ()
    accepts: str = ""
    """The docstring's words for the argument's type, where the fields above do not give them."""

    read: Callable[[Any, str], Any] | None = None
    """Takes what was given and the flag, and returns the value. By default the type decides."""
    check: Check | None = None
    unset: Any = None
    """What is read in the place of a default of None."""
    needs: str | None = None
    """Another option, without which this one is taken at its default."""

    record: Callable[[Any], Any] = as_json
    """The value as a result's `options` hold it, and as `reproduce` gives it to the flag."""
    record_if: Callable[[Any, Values], bool] = always
    identifies: bool = True
    """Whether a batch with another recorded value is another batch."""

    spellings: tuple[str, ...] = ()
    """The flags, where they do not follow from the name."""
    gather: Callable[[Sequence[str]], Any] | None = None
    """Makes the argument of all the values of a repeatable flag. It may raise ValueError."""
    positional: bool = False
    in_shell: bool = True
    in_python: bool = True

    def but(self, **changes: Any) -> "Option":
        """The same option with a command's own default, help or the like."""
        return replace(self, **changes)

    @property
    def flag(self) -> str:
        return self.spellings[0] if self.spellings else "--" + self.name.replace("_", "-")

    @property
    def is_list(self) -> bool:
        return "..." in (self.metavar or "")

    @property
    def explained(self) -> str:
        """The help, with the unit at the end of its first sentence."""
        if not self.unit:
            return self.help
        return re.sub(r"\.( |$)", rf" [{self.unit}].\1", self.help, count=1)

    def value_of(self, given: Any) -> Any:
        """Read and check an argument, which may also be the text that its flag takes."""
        if given is None and self.default is None and (given := self.unset) is None:
            return None
        if self.read is not None:
            value = self.read(given, self.flag)
        elif self.choices:
            value = one_of(given, self.flag, self.choices)
        else:
            value = self.type(given) if self.type in (float, bool) else given
        if self.check is not None:
            for each in value if self.is_list else [value]:
                if not self.check.holds(each):
                    shown = f"{each:g}" if isinstance(each, float) else each
                    raise bad_option(f"{self.flag} {self.check.words}, not {shown}.")
        return value

    def documented(self) -> str:
        """Its entry under a docstring's Parameters, in NumPy's layout."""
        if self.accepts:
            kind = self.accepts
        elif self.choices:
            kind = "{" + ", ".join(f'"{each}"' for each in self.choices) + "}"
        else:
            kind = "str or list of str" if self.is_list else self.type.__name__
        text = re.sub(r"--([a-z][\w-]*)", lambda it: f"`{it[1].replace('-', '_')}`", self.explained)
        prose, _, table = text.partition("\n\n\b\n")  # Click does not wrap what follows \b.
        entry = f"{self.name} : {kind}{', optional' if self.default is None else ''}\n"
        entry += textwrap.indent(textwrap.fill(prose, 88, break_on_hyphens=False), "    ")
        return f"{entry}\n\n{textwrap.indent(table, ' ' * 8)}" if table else entry


class Options(dict[str, Option]):
    """A command's options by name, in the order in which its results record them.

    A later one replaces an earlier one of the same name.
    """

    def __init__(self, command: str, *options: Option) -> None:
        super().__init__({option.name: option for option in options})
        self.command = command


def bad_option(message: str) -> InputError:
    return InputError("bad-option", message)


def as_given(given: Any, _flag: str) -> Any:
    return given


def whole(given: Any, _flag: str) -> int:
    return int(given)


def names_of(given: str | Iterable[Any], flag: str) -> tuple[str, ...]:
    """The distinct names, in lower case and in order."""
    parts = given.split(",") if isinstance(given, str) else map(str, given)
    names = tuple(dict.fromkeys(filter(None, (part.strip().lower() for part in parts))))
    if not names:
        raise bad_option(f"{flag} is empty.")
    return names


def choices_of(given: str | Sequence[str], flag: str, known: Iterable[str]) -> tuple[str, ...]:
    names, allowed = names_of(given, flag), list(known)
    for name in names:
        if name not in allowed:
            hint = suggest(name, allowed) or f" Choose from {', '.join(allowed)}."
            raise bad_option(f'{flag} does not know "{name}".{hint}')
    return names


def one_of(given: str, flag: str, known: Iterable[str]) -> str:
    first, *others = choices_of(given, flag, known)
    if others:
        raise bad_option(f"{flag} takes one choice.")
    return first


def numbers_of(given: Any, flag: str) -> tuple[float, ...]:
    parts = [given] if isinstance(given, int | float) else given
    try:
        values = [
            float(part) for part in (names_of(parts, flag) if isinstance(parts, str) else parts)
        ]
    except (TypeError, ValueError):
        values = []
    if not values:
        raise bad_option(f'{flag} takes numbers with commas between, not "{given}".')
    return tuple(dict.fromkeys(values))


def range_of(given: str | Iterable[float], what: str, unit: str) -> tuple[float, float]:
    try:
        low, high = map(float, given.split(":") if isinstance(given, str) else given)
    except (TypeError, ValueError):
        raise bad_option(f'Write {what} as LOW:HIGH in {unit}, not "{given}".') from None
    return low, high


def range_text(bounds: tuple[float, float]) -> str:
    return "{:.12g}:{:.12g}".format(*bounds)


def table_name(otherwise: str) -> Callable[[Any], str]:
    """Records a table by its path, and a DataFrame by the file that the result keeps it in."""
    return lambda table: str(table) if isinstance(table, str | PathLike) else otherwise

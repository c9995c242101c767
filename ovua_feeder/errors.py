"""Errors and warnings. Each has a stable code for programs and a message for people."""

import difflib
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import ClassVar, TypeVar

T = TypeVar("T")
U = TypeVar("U")

_MOST_PROBLEMS = 10
"""More than this in one message are usually one mistake, repeated."""
_LEAST_LIKENESS = 0.55
"""Just under difflib's own 0.6, so that a short name with two slips still finds its match."""


class OvuaError(Exception):
    """Base of every error that the tool raises on purpose.

    Each parameter is also an attribute.

    Parameters
    ----------
    code : str
        A name for the cause that stays the same between releases, such as ``"unknown-bus"``.
    message : str
        The cause, for people.

    Attributes
    ----------
    exit_status : int
        What the command exits with: 2 for bad input, and otherwise 3.

    Examples
    --------
    >>> try:
    ...     check("ieee13", monitor="6755")
    ... except OvuaError as error:
    ...     print(error.code, error.exit_status)
    unknown-bus 2
    """

    exit_status: ClassVar[int] = 3

    def __init__(self, code: str, message: str) -> None:
        super().__init__(code, message)
        self.code = code
        self.message = message

    def __str__(self) -> str:
        return self.message


class InputError(OvuaError):
    """The model, a table or an option is wrong. The message names the cause.

    Examples
    --------
    >>> try:
    ...     Inverter("675", -5)
    ... except InputError as error:
    ...     print(error)
    inverter "675": kva must be positive, not -5.
    """

    exit_status = 2


class SolveError(OvuaError):
    """The power flow did not converge, or the engine died or hung.

    Examples
    --------
    >>> try:
    ...     vuf_pct = check("ieee13", fault="671:ag:1").worst_vuf_pct
    ... except SolveError:
    ...     vuf_pct = float("nan")
    >>> round(vuf_pct, 1)
    11.5
    """


@dataclass(frozen=True)
class Notice:
    """A warning that travels with a result.

    Each parameter is also a read-only attribute.

    Parameters
    ----------
    code : str
        A name for it that stays the same between releases, such as ``"worse"``.
    message : str
        What happened, for people.

    Examples
    --------
    >>> "worse" in [notice.code for notice in study("ieee13", strategy="ovua").warnings]
    True
    """

    code: str
    message: str

    def __post_init__(self) -> None:
        object.__setattr__(self, "code", str(self.code))  # Plain text, also for a `Code`.


def each_checked(check: Callable[[T], U], items: Iterable[T]) -> list[U]:
    """Apply `check` to every item, and raise its first few `InputError`s as one."""
    results, problems = [], []
    for item in items:
        try:
            results.append(check(item))
        except InputError as problem:
            problems.append(problem)
            if len(problems) == _MOST_PROBLEMS:
                break
    if problems:
        raise InputError(problems[0].code, "\n".join(problem.message for problem in problems))
    return results


def suggest(name: str, known: Iterable[str]) -> str:
    """Return ' Did you mean "x"?' for the nearest known names, or nothing if none is near."""
    nearest = difflib.get_close_matches(name, list(known), n=3, cutoff=_LEAST_LIKENESS)
    if not nearest:
        return ""
    return " Did you mean " + " or ".join(f'"{match}"' for match in nearest) + "?"


def counted(number: int, noun: str) -> str:
    """`1 bus`, `1,200 buses`."""
    return f"{number:,} {noun}{'' if number == 1 else 'es' if noun.endswith('s') else 's'}"


def listing(names: Iterable[str], most: int = 5) -> str:
    """Join names for a message, counting those past the first few."""
    items = list(names)
    shown = ", ".join(items[:most])
    return shown if len(items) <= most else f"{shown} and {len(items) - most} more"

"""What a notebook hands a call: NumPy's numbers are taken, and a wrong type is named."""

import inspect
import types
import typing
from collections.abc import Callable, Mapping, Sequence
from functools import wraps
from typing import Any, ParamSpec, TypeVar

from ovua_feeder.api import remarks
from ovua_feeder.api.no_effect import Asked
from ovua_feeder.api.option import Options
from ovua_feeder.errors import InputError, Notice, OvuaError
from ovua_feeder.results.warning_codes import Code

P = ParamSpec("P")
T = TypeVar("T")

_PLAIN_WORDS = {float: "a number", int: "a whole number", str: "text", bool: "True or False"}


def declared(options: Options) -> Callable[[Callable[P, T]], Callable[P, T]]:
    """Make a command's public function: its docstring gains the Parameters that are declared."""

    def decorate(call: Callable[P, T]) -> Callable[P, T]:
        entries = [options[name].documented() for name in inspect.signature(call).parameters]
        opening, heading, rest = inspect.cleandoc(call.__doc__ or "").partition("Returns\n---")
        parameters = "\n".join(["Parameters", "----------", *entries])
        call.__doc__ = f"{opening}{parameters}\n\n{heading}{rest}"
        return forgiving(call)

    return decorate


def forgiving(call: Callable[P, T]) -> Callable[P, T]:
    """Most types are looked at only once a call has failed, so what worked goes on working.

    Warnings about the arguments join the result that the call returns or, in `Result.save`, writes.
    """

    @wraps(call)
    def wrapped(*args: P.args, **kwargs: P.kwargs) -> T:
        signature = inspect.signature(call)
        given = {key: _plain(it) for key, it in signature.bind(*args, **kwargs).arguments.items()}
        defaults = {name: each.default for name, each in signature.parameters.items()}
        notices = []
        for name, value in given.items():
            wanted = signature.parameters[name]
            if value is None and wanted.default is wanted.empty:
                raise InputError("bad-type", _wrong_type(call, {name: value}) or f"Give {name}.")
            if wanted.annotation is bool and isinstance(value, str):
                given[name] = bool(value)
                notices.append(_text_for_a_flag(name, value))
        try:
            with remarks.making([*notices, Asked(call.__name__, given, defaults)]):
                saved = {"self": _with_remarks(given["self"])} if "self" in given else {}
                return _with_remarks(call(**given | saved))  # type: ignore[call-arg]
        except (TypeError, ValueError, AttributeError, OvuaError) as error:
            unexpected = not isinstance(error, OvuaError) or error.code == "internal-error"
            if unexpected and (problem := _wrong_type(call, given)):
                raise InputError("bad-type", problem) from None
            raise

    return wrapped


def _text_for_a_flag(name: str, text: str) -> Notice:
    return Notice(
        Code.TEXT_FOR_FLAG,
        f"{name} takes True or False. The text {text!r:.60} was taken as {bool(text)}: as in "
        "Python's own if, only empty text is false.",
    )


def _with_remarks(result: T) -> T:
    record = getattr(result, "_record", None)
    if record is None or (remarked := remarks.added_to(record)) is record:
        return result
    return type(result)(remarked)  # type: ignore[call-arg]


def _plain(value: Any) -> Any:
    if type(value) in (list, tuple):
        return type(value)(map(_plain, value))
    numeric = type(value).__module__.partition(".")[0] in ("numpy", "pandas")
    if numeric and hasattr(value, "keys") and value.ndim == 1 and "bus" in value:  # a table's row
        return {key: _plain(each) for key, each in value.items()}
    return value.tolist() if numeric and hasattr(type(value), "tolist") else value


def _wrong_type(call: Callable[..., Any], given: Mapping[str, Any]) -> str | None:
    import pandas as pd

    from ovua_feeder.api import argument_types
    from ovua_feeder.strategies._own import Problem

    names = {**vars(argument_types), "pd": pd, "Problem": Problem}
    for alias in ("Table", "Inverters", "Strategies"):  # These are text, to spare the imports.
        holder = types.SimpleNamespace(__annotations__={alias: names[alias]})
        names |= typing.get_type_hints(holder, names)
    hints = typing.get_type_hints(call, localns=names)
    for name, value in given.items():
        if name in hints and not _fits(value, hints[name]):
            wanted = (
                f", which takes {_PLAIN_WORDS[hints[name]]}" if hints[name] in _PLAIN_WORDS else ""
            )
            kind = type(value).__name__
            return (
                f"{value!r:.60} ({kind}) will not do for {name}{wanted}. See help({call.__name__})."
            )
    return None


def _fits(value: Any, hint: Any) -> bool:
    origin, parts = typing.get_origin(hint) or hint, typing.get_args(hint)
    if origin in (typing.Union, types.UnionType):
        return any(_fits(value, part) for part in parts)
    if hint is float:
        return isinstance(value, int | float)
    if getattr(origin, "_is_protocol", False) and origin.__module__.startswith("ovua"):
        return hasattr(value, "Circuit")
    if origin in (Sequence, tuple):
        listed = isinstance(value, Sequence) and not isinstance(value, str | bytes)
        return listed and all(_fits(each, parts[0]) for each in value)
    if origin is Mapping:
        return isinstance(value, Mapping) and all(_fits(it, parts[1]) for it in value.values())
    return hint is Any or not isinstance(origin, type) or isinstance(value, origin)

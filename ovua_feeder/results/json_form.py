"""Dataclasses to JSON's own types, and back.

A phasor is [re, im], and what is not a number is null. Reading is lenient, so that the results of
every release open: an unknown key is passed over, and a missing field takes its default.
"""

import cmath
import math
from collections.abc import Mapping
from dataclasses import MISSING, Field, dataclass, field, fields, is_dataclass
from enum import Enum
from functools import cache, cached_property
from types import NoneType, UnionType
from typing import Any, TypeVar, Union, get_args, get_origin, get_type_hints

from ovua_feeder.errors import Notice
from ovua_feeder.results.notices import read_notice

T = TypeVar("T")

_FORM = "json form"
_OMITTED, _INLINED, _INLINED_IF_ONE = "omitted", "inlined", "inlined if one"


class ShapeError(ValueError):
    """JSON that does not have what its type requires."""


def omitted() -> Any:
    """A field that is None by default, and then has no key. Programs test `"error" in run`."""
    return field(default=None, metadata={_FORM: _OMITTED})


def inlined() -> Any:
    """A dataclass whose keys stand among its parent's. Where both have one, the parent's counts."""
    return field(metadata={_FORM: _INLINED})


def inlined_if_one() -> Any:
    """A tuple of dataclasses. One alone is `inlined`, and several are a list under their key."""
    return field(metadata={_FORM: _INLINED_IF_ONE})


@dataclass(frozen=True, kw_only=True)
class JsonObject:
    """A typed part of a result."""

    @cached_property
    def json(self) -> Mapping[str, Any]:
        return self._written()

    def _written(self) -> dict[str, Any]:
        return _object_of(self)


def combined(kind: type[T], *parts: JsonObject, **more: Any) -> T:
    """A `kind` with every field of the `parts`, and `more`. A later one replaces an earlier."""
    values = {each.name: getattr(part, each.name) for part in parts for each in fields(part)}
    return kind(**values | more)


def to_json(value: Any) -> Any:
    """Also takes NumPy's numbers and arrays."""
    if hasattr(value, "tolist"):
        value = value.tolist()
    if isinstance(value, float):
        return value if math.isfinite(value) else None
    if isinstance(value, Enum):
        return value.value
    if value is None or isinstance(value, str | int):
        return value
    if isinstance(value, complex):
        return [value.real, value.imag] if cmath.isfinite(value) else None
    if isinstance(value, list | tuple):
        return [to_json(item) for item in value]
    if isinstance(value, JsonObject):
        value = value.json
    if isinstance(value, Mapping):
        return {key: to_json(item) for key, item in value.items()}
    return _object_of(value) if is_dataclass(value) else value


def _object_of(instance: Any) -> dict[str, Any]:
    written: dict[str, Any] = {}
    for each in fields(instance):
        value, form = getattr(instance, each.name), each.metadata.get(_FORM)
        if form == _INLINED or (form == _INLINED_IF_ONE and len(value) == 1):
            part = to_json(value if form == _INLINED else value[0])
            written |= {key: item for key, item in part.items() if key not in written}
        elif value is not None or form != _OMITTED:
            written[each.name] = to_json(value)
    return written


def from_json(kind: Any, value: Any) -> Any:
    """`value` as the type `kind`. Of a union, that is the first member which it fits.

    Null is None where the type allows that, and otherwise NaN for a number or a phasor.
    """
    origin, arguments = get_origin(kind) or kind, get_args(kind)
    if origin in (Union, UnionType):
        return _first_fit(arguments, value)
    if kind is float:
        return math.nan if value is None else value
    if kind is complex:
        return complex(math.nan, math.nan) if value is None else complex(*_shaped(value, list))
    if kind is Notice:
        stored = _instance_of(kind, _shaped(value, Mapping))
        return read_notice(stored.code, stored.message)
    if is_dataclass(origin):
        return _instance_of(kind, _shaped(value, Mapping))
    if origin is tuple and arguments[-1] is not Ellipsis:
        return tuple(map(from_json, arguments, _shaped(value, list)))
    if origin in (tuple, list):
        return origin(from_json(arguments[0], item) for item in _shaped(value, list))
    if origin in (dict, Mapping):
        return {key: from_json(arguments[1], it) for key, it in _shaped(value, Mapping).items()}
    return kind(value) if isinstance(kind, type) and issubclass(kind, Enum) else value


def _shaped(value: Any, shape: type) -> Any:
    if not isinstance(value, shape):
        raise ShapeError(f"{value!r:.40} is no {'list' if shape is list else 'object'}")
    return value


def _first_fit(kinds: tuple[Any, ...], value: Any) -> Any:
    if value is None and NoneType in kinds:
        return None
    *others, last = (kind for kind in kinds if kind is not NoneType)
    for kind in others:
        if kind in (str, int, float) and isinstance(value, list | Mapping):
            continue
        try:
            return from_json(kind, value)
        except ShapeError:
            continue
    return from_json(last, value)


def _instance_of(kind: Any, stored: Mapping[str, Any]) -> Any:
    values = {}
    for each, hint in _typed_fields(kind):
        form = each.metadata.get(_FORM)
        if form == _INLINED:
            values[each.name] = from_json(hint, stored)
        elif each.name in stored:
            values[each.name] = from_json(hint, stored[each.name])
        elif form == _INLINED_IF_ONE:
            values[each.name] = from_json(hint, [stored])
        elif each.default is MISSING and each.default_factory is MISSING:
            raise ShapeError(f'it has no "{each.name}"')
    return kind(**values)


@cache
def _typed_fields(kind: Any) -> list[tuple[Field[Any], Any]]:
    """Each field with its type, in which a generic base's type variables are filled in."""
    bases = [base for each in kind.__mro__ for base in vars(each).get("__orig_bases__", ())]
    chosen = {
        variable: argument
        for base in reversed(bases)
        for variable, argument in zip(
            getattr(get_origin(base), "__parameters__", ()), get_args(base), strict=False
        )
    }

    def filled(hint: Any) -> Any:
        if isinstance(hint, TypeVar):
            return chosen[hint]
        variables = getattr(hint, "__parameters__", ())
        return hint[tuple(chosen[each] for each in variables)] if variables else hint

    hints = get_type_hints(kind)
    return [(each, filled(hints[each.name])) for each in fields(kind)]

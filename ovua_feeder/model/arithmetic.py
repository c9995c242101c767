"""The number that the engine makes of a value: a literal, or in-line arithmetic (RPN)."""

import math
import operator
import re
from collections.abc import Callable

from ovua_feeder.model.syntax import is_quoted, items, number, unquote

_REGISTERS = 10
"""The depth of the engine's stack."""
_RADIX = re.compile(r"([+-]?)(\$|0?x|&|%)(\w+)")
_BASES = {"&": 8, "%": 2}
_UNARY: dict[str, Callable[[float], float]] = {
    "sqr": lambda x: x * x,
    "sqrt": math.sqrt,
    "inv": lambda x: 1 / x,
    "ln": math.log,
    "log10": math.log10,
    "exp": math.exp,
    "sin": lambda x: math.sin(math.radians(x)),
    "cos": lambda x: math.cos(math.radians(x)),
    "tan": lambda x: math.tan(math.radians(x)),
    "asin": lambda x: math.degrees(math.asin(x)),
    "acos": lambda x: math.degrees(math.acos(x)),
    "atan": lambda x: math.degrees(math.atan(x)),
}
_BINARY: dict[str, Callable[[float, float], float]] = {
    "+": operator.add,
    "-": operator.sub,
    "*": operator.mul,
    "/": operator.truediv,
    "^": math.pow,
    "atan2": lambda y, x: math.degrees(math.atan2(y, x)),
}


def evaluate(value: str) -> float | None:
    """The number that `value` gives, or None if it is not one, which the engine reports itself.

    It is NaN if the arithmetic fails or lacks an operand. The engine would then take whatever an
    earlier line left in its registers.
    """
    if not is_quoted(value):
        return _literal(value)
    stack = [math.nan] * _REGISTERS
    try:
        for word in items(value):
            if not _apply(unquote(word).lower(), stack):
                return None
    except (ArithmeticError, ValueError):
        return math.nan
    return stack[-1]


def _apply(word: str, stack: list[float]) -> bool:
    """Act on `stack`, whose last item is the result. Return whether `word` is known."""
    if word in _UNARY:
        stack[-1] = _UNARY[word](stack[-1])
    elif word in _BINARY:
        stack[:] = [math.nan, *stack[:-2], _BINARY[word](*stack[-2:])]
    elif word == "swap":
        stack[-2:] = stack[-1], stack[-2]
    elif word == "rolldn":
        stack[:] = [math.nan, *stack[:-1]]
    elif word == "rollup":
        stack[:] = [*stack[1:], stack[-1]]
    elif (operand := math.pi if word == "pi" else _literal(word)) is not None:
        stack[:] = [*stack[1:], operand]
    else:
        return False
    return True


def _literal(word: str) -> float | None:
    """A decimal number, or an integer in one of Pascal's other bases, such as `$ff`."""
    if (match := _RADIX.fullmatch(word.lower())) is None:
        return number(word)
    sign, mark, digits = match.groups()
    try:
        return float(int(sign + digits, _BASES.get(mark, 16)))
    except (OverflowError, ValueError):
        return None

"""Split a line into parameters as the engine's parser does, and join them again."""

import re

Param = tuple[str, str]
"""A name, empty for a value given by position, and the value with any quotes still on."""

_CLOSER = {'"': '"', "(": ")", "[": "]", "{": "}", "'": "'"}
_QUOTED = r"""\([^)]*\)?|"[^"]*"?|'[^']*'?|\[[^\]]*\]?|\{[^}]*\}?"""
# Possessive repeats match wrongly on Python 3.11.0 to 3.11.4 (CPython gh-100061). None is needed:
# all that follows a bare value in _PARAM is optional, so a match never backtracks into it.
_BARE = r"[^ \t,=!/]*(?:/(?!/)[^ \t,=!/]*)*"
# After a quoted value the engine takes a comma only if no space comes first.
_PARAM = re.compile(
    rf"[ \t]*({_QUOTED}|{_BARE})[ \t]*(?:(=)[ \t]*(?:({_QUOTED})|({_BARE})[ \t]*)[,=]?|,)?"
)
_NEEDS_QUOTES = re.compile(r"""^[("'\[{]|[ \t,=!]|//""")
_COMMENT = re.compile(r"!|//")


def split(line: str) -> tuple[list[Param], str]:
    """Return the parameters of `line`, and any text that the engine would pass over in silence.

    The engine stops at the first empty value, so `daily="" kw=5` sets nothing.
    """
    params: list[Param] = []
    for match in _PARAM.finditer(line):
        first, equals, quoted, bare = match.groups()
        name, value = (first, quoted or bare) if equals else ("", first)
        if value and value[0] in _CLOSER:
            if len(value) == 1 or value[-1] != _CLOSER[value[0]]:
                value += _CLOSER[value[0]]
            if len(value) == 2:
                value = ""
        if not value:
            return params, without_comment(line[match.end() :]).strip(" \t,")
        params.append((unquote(name) if name and name[0] in _CLOSER else name, value))
    return params, ""


def items(value: str) -> list[str]:
    """The entries of an array such as `[1 2 3]`."""
    return [item for _, item in split(unquote(value))[0]]


def without_comment(text: str) -> str:
    return _COMMENT.split(text, 1)[0]


def is_quoted(value: str) -> bool:
    return value[0] in _CLOSER


def unquote(value: str) -> str:
    return value[1:-1] if value[0] in _CLOSER else value


def quote(text: str) -> str:
    """Write `text` so that the engine reads it as exactly one value."""
    if text and not _NEEDS_QUOTES.search(text):
        return text
    for opener, closer in _CLOSER.items():
        if closer not in text:
            return f"{opener}{text}{closer}"
    raise ValueError(f"{text} holds every kind of quote")


def join(params: list[Param]) -> str:
    return " ".join([f"{quote(name)}={value}" if name else value for name, value in params])


def number(value: str) -> float | None:
    """A plain number, or None for anything else, such as in-line arithmetic."""
    try:
        return float(unquote(value))
    except ValueError:
        return None


def is_yes(value: str) -> bool:
    return unquote(value)[:1].lower() in ("y", "t")

"""Script variables (`var @x=…`), replaced here so that none hides text from the filter."""

import re

from ovua_feeder.model.flat import Place
from ovua_feeder.model.syntax import Param, is_quoted, quote, unquote

_REFERENCE = re.compile(r"""(?<![^\s,=|("'\[{])@[^\s,=|.^)"'\]}]+""")
_DEEPEST = 16
"""Real scripts nest variables two or three deep, so past this one refers to itself."""
_LONGEST_GROWTH = 2**22
"""Characters. Variables that each double the last would otherwise fill the memory."""


class Variables:
    def __init__(self) -> None:
        self._values: dict[str, str] = {}

    def define(self, params: list[Param], place: Place) -> None:
        for name, value in params:
            if name:
                # A reference inside quotes is looked up when the variable is used, not now.
                text = unquote(value) if is_quoted(value) else self._expand(value, place)
                self._values[name.lower()] = text

    def substitute(self, params: list[Param], place: Place) -> list[Param]:
        return [
            (name, quote(self._expand(unquote(value), place)) if "@" in value else value)
            for name, value in params
        ]

    def _expand(self, text: str, place: Place) -> str:
        longest = len(text) + _LONGEST_GROWTH
        size = len(text)

        def value(match: re.Match[str]) -> str:
            nonlocal size
            found = self._values.get(match[0].lower(), match[0])
            size += len(found) - len(match[0])
            if size > longest:
                raise place.error("too-large", "a variable grows to more than 4 MiB of text.")
            return found

        for _ in range(_DEEPEST):
            before, text = text, _REFERENCE.sub(value, text)
            if text == before:
                return text
        raise place.error(
            "model-error", "a variable is defined in terms of itself. Give it a plain value."
        )

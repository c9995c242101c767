"""Warnings gathered while a model is read or loaded, with repeats folded into one."""

from ovua_feeder.errors import Notice, listing
from ovua_feeder.model.flat import Place
from ovua_feeder.results.warning_codes import Code


class Notes:
    def __init__(self) -> None:
        self._found: dict[tuple[Code, str], dict[str, None]] = {}

    def add(self, code: Code, message: str, place: Place, detail: str = "") -> None:
        """Note `message` at `place`. What varies between repeats belongs in `detail`."""
        where = f"{place} ({detail})" if detail else str(place)
        self._found.setdefault((code, message), {})[where] = None

    def notices(self) -> tuple[Notice, ...]:
        return tuple(
            Notice(code, f"{message} {_places(list(places))}.")
            for (code, message), places in self._found.items()
        )


def _places(places: list[str]) -> str:
    if len(places) == 1:
        return f"At {places[0]}"
    return f"In {len(places)} places: {listing(places, 3)}"

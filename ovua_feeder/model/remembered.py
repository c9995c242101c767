"""The last model that was read, for as long as reading it again would give the same."""

from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar

from ovua_feeder.model.flat import Model

T = TypeVar("T")


class Looks:
    """Every question that a reading put to the disk, with its answer. Times are never trusted."""

    def __init__(self) -> None:
        self._answers: list[tuple[Callable[[Path], Any], Path, Any]] = []

    def ask(self, question: Callable[[Path], T], path: Path) -> T:
        self._answers.append((question, path, answer := question(path)))
        return answer

    def unchanged(self) -> bool:
        try:
            return all(question(path) == answer for question, path, answer in self._answers)
        except OSError:
            return False


_last: dict[object, tuple[Looks, Model]] = {}


def recalled(key: object) -> Model | None:
    looks, model = _last.get(key, (None, None))
    return model if looks is not None and looks.unchanged() else None


def remember(key: object, looks: Looks, model: Model) -> None:
    _last.clear()
    _last[key] = looks, model

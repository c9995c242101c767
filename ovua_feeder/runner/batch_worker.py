"""Items of a batch on one worker: set it up, and pin each loss on the item that caused it."""

import pickle
import threading
import time
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any

from ovua_feeder.errors import InputError, OvuaError
from ovua_feeder.runner import wire
from ovua_feeder.runner.worker import Worker


@dataclass(frozen=True)
class Failure:
    """Why an item of a batch has no result."""

    code: str
    message: str


class BatchWorker:
    """A worker in which the batch's pickled `setup` has run, and runs again after each loss."""

    def __init__(self, worker: Worker, setup: bytes, cancel: threading.Event) -> None:
        self.worker = worker
        self._setup = setup
        self._cancel = cancel
        self._ready = False

    def prepare(self) -> None:
        """Run the setup if this process has not. Its errors are the whole batch's."""
        if self._ready:
            return
        try:
            self.worker.call(_set_up, self._setup, cancel=self._cancel)
        except OvuaError as error:
            if error.code != wire.DIED:
                raise
            self.worker.call(_set_up, self._setup, cancel=self._cancel)
        self._ready = True

    def run(
        self, items: Sequence[Any], budget_s: float, *, second_try: bool = False
    ) -> Iterator[tuple[Any, float]]:
        """Yield the outcome and the seconds of each item in turn.

        It always finishes the first item, and may leave the later ones: it stops once `budget_s`
        has passed, or the process is lost.
        """
        self.prepare()
        done = 0
        try:
            for timed in self.worker.stream(_handle, items, budget_s, cancel=self._cancel):
                done += 1
                yield timed
        except OvuaError as error:
            if error.code == wire.NOT_PICKLABLE:
                raise
            # An error that nobody planned for can leave the engine in any state.
            self.worker.discard()
            self._ready = False
            if done == len(items):
                return
            if error.code == wire.DIED and not second_try:
                # It may have been killed from outside, or harmed by an earlier item.
                yield from self.run([items[done]], budget_s, second_try=True)
            else:
                yield Failure(error.code, error.message), 0.0


# The rest runs in the worker process.

_handlers: list[Callable[[Any], Any]] = []


def _set_up(pickled: bytes) -> None:
    _handlers.clear()
    try:
        setup = pickle.loads(pickled)
    except Exception as error:
        raise InputError(
            wire.NOT_PICKLABLE, f"The worker process could not load its work: {error!r}"
        ) from error
    _handlers.append(setup())


def _handle(items: Sequence[Any], budget_s: float) -> Iterator[tuple[Any, float]]:
    (handler,) = _handlers
    deadline = time.perf_counter() + budget_s
    for item in items:
        started = time.perf_counter()
        try:
            outcome = handler(item)
        except OvuaError as error:
            outcome = Failure(error.code, error.message)
        ended = time.perf_counter()
        yield outcome, ended - started
        if ended > deadline:
            return

"""Call a function in a process that can be lost, because the engine can crash or hang its own.

Nothing numeric is imported here, so that a worker can start before its parent's slow imports.
"""

import contextlib
import os
import pickle
import threading
import weakref
from collections.abc import Callable, Generator, Iterable, Sequence
from typing import Any, Self, TypeVar

from ovua_feeder.common.heartbeat import Progress
from ovua_feeder.errors import InputError, OvuaError, SolveError
from ovua_feeder.runner import pickling, scratch, wire
from ovua_feeder.runner.process import Process
from ovua_feeder.runner.wire import Kind

T = TypeVar("T")

_TICK_S = 0.1
_DEFAULT_TIMEOUT_S = 60.0


class Cancelled(Exception):
    """Another thread set a call's `cancel` event."""


class Worker:
    """A Python process with one BLAS thread and a scratch folder as its working directory.

    It starts at once and imports the `preload` modules while it waits. Module state lasts from
    call to call, until a crash, a hang or an interrupted call ends the process; the next call
    then gets a fresh one. One thread at a time may use it.

    Work that gives no `pulse` for `timeout_s`, by default `OVUA_ENGINE_TIMEOUT`, has hung.
    """

    def __init__(self, preload: Sequence[str] = (), *, timeout_s: float | None = None) -> None:
        self._preload = tuple(preload)
        self._timeout_s = engine_timeout_s() if timeout_s is None else timeout_s
        self._closed = False
        self._start()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    @property
    def pid(self) -> int:
        """The id of the latest process."""
        return self._process.pid

    def call(
        self,
        function: Callable[..., T],
        *args: object,
        progress: Progress | None = None,
        cancel: threading.Event | None = None,
    ) -> T:
        """Return `function(*args)`, computed in the worker.

        An `OvuaError` comes back as itself and any other exception as `internal-error`. A lost
        process is a `SolveError`, `engine-died` or `engine-hung`.
        """
        result: T
        (result,) = self._request(Kind.CALL, function, args, progress, cancel)
        return result

    def stream(
        self,
        function: Callable[..., Iterable[T]],
        *args: object,
        cancel: threading.Event | None = None,
    ) -> Generator[T, None, None]:
        """Yield the values of `function(*args)` as they are made. None is lost to a later crash."""
        return self._request(Kind.STREAM, function, args, None, cancel)

    def discard(self) -> None:
        """End the process and remove its folder. The next call gets a fresh one."""
        self._end()

    def close(self) -> None:
        """End the process and remove its folder, for good."""
        self._closed = True
        self._end()

    def _start(self) -> None:
        self._process = Process(self._preload)
        self._end = weakref.finalize(self, self._process.end)

    def _request(
        self,
        request: Kind,
        function: Callable[..., object],
        args: tuple[object, ...],
        progress: Progress | None,
        cancel: threading.Event | None,
    ) -> Generator[Any, None, None]:
        if self._closed:
            raise ValueError("the worker is closed")
        body = pickling.dumps((function, args))
        if not self._end.alive:
            self._start()
        # Starting Python and importing cannot pulse, so a short limit does not apply to them.
        limit_s = max(self._timeout_s, _DEFAULT_TIMEOUT_S)
        try:
            self._process.send(request, body)
            while True:
                kind, body = self._next_message(limit_s, cancel)
                if kind is Kind.STARTED:
                    limit_s = self._timeout_s
                elif kind is Kind.ITEM:
                    yield _loaded(body)
                elif kind is not Kind.PULSE:
                    break
                elif body and progress is not None:
                    progress(*pickle.loads(body))
        except BaseException:
            self.discard()
            raise
        if kind is Kind.ERROR:
            raise _loaded(body)
        if request is Kind.CALL:
            yield _loaded(body)

    def _next_message(self, limit_s: float, cancel: threading.Event | None) -> wire.Message:
        # Counting ticks instead of reading a clock keeps a laptop's sleep from seeming a hang.
        silent_s = 0.0
        while silent_s <= limit_s + _TICK_S:
            if cancel is not None and cancel.is_set():
                raise Cancelled
            if (message := self._process.receive(_TICK_S)) is not None:
                return message
            silent_s += _TICK_S
        raise SolveError(
            wire.HUNG,
            f"The OpenDSS engine gave no sign of life for {limit_s:g} s and was stopped."
            f"{scratch.last_activity(self._process.folder)} "
            "If the model is only slow, set OVUA_ENGINE_TIMEOUT to more seconds.",
        )


def engine_timeout_s() -> float:
    """How long work may go without a pulse."""
    return seconds_setting("OVUA_ENGINE_TIMEOUT", _DEFAULT_TIMEOUT_S)


def seconds_setting(variable: str, default: float) -> float:
    """Read a positive time from the environment."""
    text = os.environ.get(variable, "").strip()
    if not text:
        return default
    with contextlib.suppress(ValueError):
        if float(text) > 0:
            return float(text)
    raise InputError("bad-setting", f'{variable} must be seconds above zero, not "{text}".')


def _loaded(body: bytes) -> Any:
    try:
        return pickle.loads(body)
    except Exception as error:
        raise OvuaError(
            wire.INTERNAL_ERROR, f"The worker's answer could not be read: {error!r}"
        ) from error

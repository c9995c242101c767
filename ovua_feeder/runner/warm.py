"""One idle worker, kept from call to call so that a notebook's loop starts no further process."""

import os
import threading
from collections.abc import Callable, Sequence
from typing import NamedTuple

from ovua_feeder.errors import OvuaError
from ovua_feeder.runner.worker import Worker

_IDLE_S = 600.0
"""After that, its memory is worth more than the second that it saves."""


class _Idle(NamedTuple):
    worker: Worker
    setting: tuple[object, ...]
    timer: threading.Timer


_idle: list[_Idle] = []
"""Taken and filled by single list operations, which need no lock and so survive a fork."""


def borrow(preload: Sequence[str], reset: Callable[[], None]) -> Worker:
    """The idle worker, once it has run `reset`, or else a new one. It is the caller's alone."""
    if (idle := _take()) is not None:
        try:
            if idle.setting == _setting():
                idle.worker.call(reset)
                return idle.worker
        except OvuaError:  # It died while it waited.
            pass
        idle.worker.close()
    return Worker(preload)


def give_back(worker: Worker) -> None:
    """Keep it for the next call. It ends with the interpreter, as every worker does."""
    timer = threading.Timer(_IDLE_S, release)
    timer.daemon = True
    release()
    timer.start()
    _idle.append(_Idle(worker, _setting(), timer))


def release() -> None:
    """End the idle worker, if there is one."""
    while (idle := _take()) is not None:
        idle.worker.close()


def _take() -> _Idle | None:
    try:
        idle = _idle.pop()
    except IndexError:
        return None
    idle.timer.cancel()
    return idle


def _setting() -> tuple[object, ...]:
    """What a worker took from this process when it started. A fork must not share one."""
    names = sorted(
        name for name in os.environ if name.startswith(("OVUA_", "PYTHON", "TMP", "TEMP"))
    )
    return os.getpid(), *((name, os.environ[name]) for name in names)

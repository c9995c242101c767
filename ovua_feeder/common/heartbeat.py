"""Signs of life from work in an engine process, by which the runner tells slow from hung."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager

Progress = Callable[[int, int], None]
"""Called with the units of work done and the total."""

_listener: Progress | None = None
_recorder: Callable[[str], None] | None = None


def listen(listener: Progress | None) -> None:
    """Send this process's heartbeats to `listener`. It is called often, so it must be cheap."""
    global _listener
    _listener = listener


def heartbeat(done: int = 0, total: int = 0) -> None:
    """Say that the work is alive and, with a `total`, how far it is."""
    if _listener is not None:
        _listener(done, total)


@contextmanager
def uncounted() -> Iterator[None]:
    """For a study within a study: its heartbeats only say that it is alive."""
    outer = _listener
    listen(outer and (lambda _done, _total: outer(0, 0)))
    try:
        yield
    finally:
        listen(outer)


def record_activity(recorder: Callable[[str], None] | None) -> None:
    """Give this process's activities to `recorder`, which keeps the latest beyond a crash."""
    global _recorder
    _recorder = recorder


def activity(what: str) -> None:
    """Say what the engine is about to run, for the error if it never returns. "" means nothing."""
    if _recorder is not None:
        _recorder(what)

"""What runs on a Dask worker: chunks of a batch, each in an engine process kept between tasks."""

import collections
import pickle
import sys
import threading
import time
from dataclasses import dataclass, field

from ovua_feeder.errors import InputError, OvuaError
from ovua_feeder.runner import pickling
from ovua_feeder.runner.batch_worker import BatchWorker
from ovua_feeder.runner.worker import Cancelled, Worker
from ovua_feeder.version import VERSION

IDLE_S = 60.0
"""An engine process unused for this long is ended, because a killed client releases nothing."""


def versions() -> str:
    """What must be the same at both ends for pickled code to mean the same."""
    return f"ovua-feeder {VERSION} on Python {sys.version_info.major}.{sys.version_info.minor}"


@dataclass
class _Batch:
    cancel: threading.Event = field(default_factory=threading.Event)
    busy: int = 0
    idle: list[BatchWorker] = field(default_factory=list)
    last_used: float = field(default_factory=time.monotonic)


_lock = threading.Lock()
_batches: dict[str, _Batch] = {}
_released: collections.deque[str] = collections.deque(maxlen=100)  # turns late tasks away


def run_chunk(
    batch_id: str, setup: bytes, items: bytes, budget_s: float, timeout_s: float, client: str
) -> bytes:
    """Return, pickled, what `BatchWorker.run` yields or the error that ends the batch.

    Everything travels as bytes, so that the scheduler never needs the user's own classes.
    """
    if client != versions():
        message = (
            f"A Dask worker runs {versions()}, but this is {client}. Install the same on both."
        )
        return pickling.dumps(InputError("cluster-version", message))
    with _lock:
        if batch_id in _released:
            return pickling.dumps([])
        if batch_id not in _batches:
            _batches[batch_id] = _Batch()
            threading.Thread(target=_expire, args=(batch_id,), daemon=True).start()
        batch = _batches[batch_id]
        batch.busy += 1
        worker = batch.idle.pop() if batch.idle else None
    try:
        worker = worker or BatchWorker(Worker(timeout_s=timeout_s), setup, batch.cancel)
        return pickling.dumps(list(worker.run(pickle.loads(items), budget_s)))
    except Cancelled:
        return pickling.dumps([])
    except OvuaError as error:
        return pickling.dumps(error)
    finally:
        with _lock:
            batch.busy -= 1
            batch.last_used = time.monotonic()
            if worker is not None:
                batch.idle.append(worker)
            if batch.cancel.is_set():
                _close_idle(batch)


def release(batch_id: str) -> None:
    """End a batch's engine processes: idle ones now, and busy ones within a moment."""
    with _lock:
        _released.append(batch_id)
        if batch := _batches.pop(batch_id, None):
            batch.cancel.set()
            _close_idle(batch)


def _expire(batch_id: str) -> None:
    while True:
        time.sleep(1)
        with _lock:
            batch = _batches.get(batch_id)
            if batch is None:
                return
            if not batch.busy and time.monotonic() - batch.last_used > IDLE_S:
                _close_idle(_batches.pop(batch_id))
                return


def _close_idle(batch: _Batch) -> None:
    while batch.idle:
        batch.idle.pop().worker.close()

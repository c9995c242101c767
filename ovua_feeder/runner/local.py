"""A batch on this machine's cores."""

import contextlib
import math
import os
import threading
from collections.abc import Generator, Iterable
from pathlib import Path
from typing import Any

from ovua_feeder.runner.backlog import Backlog
from ovua_feeder.runner.batch_worker import BatchWorker
from ovua_feeder.runner.worker import Cancelled, Worker

_CHUNK_S = 0.5
_REPORT_S = 0.25
_WORTH_A_WORKER_S = 1.0  # about what it costs to start one and set it up
_QUICKEST_ITEM_S = 0.002


def usable_cores(cgroup: Path = Path("/sys/fs/cgroup")) -> int:
    """The cores of the machine, less those that SLURM, `taskset` or a container withholds."""
    affinity = getattr(os, "sched_getaffinity", None)
    cores = len(affinity(0)) if affinity else os.cpu_count() or 1
    for files in (["cpu.max"], ["cpu/cpu.cfs_quota_us", "cpu/cpu.cfs_period_us"]):  # v2, v1
        # With no quota the files are absent, or say "max" or -1.
        with contextlib.suppress(OSError, ValueError):
            text = " ".join((cgroup / file).read_text(encoding="ascii") for file in files)
            quota, period = map(int, text.split())
            if quota > 0:
                return min(cores, math.ceil(quota / period))
    return cores


class LocalBatch:
    """One thread supervises each worker, and hands it chunks without waiting for the caller.

    The caller's thread alone reads `items`, which may well consult its own SQLite connection.
    """

    def __init__(
        self, setup: bytes, items: Iterable[Any], jobs: int | None, first: Worker | None
    ) -> None:
        self._setup = setup
        self._jobs = jobs or usable_cores()
        self._jobs_chosen = jobs is not None
        self._first = first
        self._threads: list[threading.Thread] = []
        self._stop = threading.Event()
        self._news = threading.Event()  # wakes the caller's thread
        self._state = threading.Condition()  # guards the four below, and wakes the other threads
        self._backlog = Backlog(items, _CHUNK_S)
        self._busy = 0
        self._finished: list[tuple[Any, Any]] = []
        self._error: BaseException | None = None

    def run(self) -> Generator[list[tuple[Any, Any]], None, None]:
        """Yield groups of (item, outcome) until the items end or an error ends the batch."""
        try:
            while True:
                self._news.clear()
                fresh = self._backlog.read(self._jobs)
                with self._state:
                    self._backlog.add(fresh)
                    self._state.notify_all()
                    group, self._finished = self._finished, []
                    error = self._error
                    over = self._backlog.complete and not self._backlog and not self._busy
                    wanted = self._workers_wanted()
                while error is None and len(self._threads) < wanted:
                    self._add_worker()
                if group:
                    yield group
                if error is not None:
                    raise error
                if over:
                    return
                if not self._backlog.shortfall(self._jobs):
                    self._news.wait(_REPORT_S)
        finally:
            self._stop.set()
            with self._state:
                self._state.notify_all()
            for thread in self._threads:
                thread.join()

    def _workers_wanted(self) -> int:
        waiting = len(self._backlog)
        wanted = min(self._jobs, self._busy + waiting)
        if self._jobs_chosen or not self._backlog.complete:
            return wanted
        work_s = waiting * (self._backlog.item_s or _QUICKEST_ITEM_S)
        return min(wanted, 1 + int(work_s / _WORTH_A_WORKER_S))

    def _add_worker(self) -> None:
        lent = None if self._threads else self._first
        thread = threading.Thread(
            target=self._supervise, args=(lent,), name="ovua-batch", daemon=True
        )
        thread.start()
        self._threads.append(thread)

    def _supervise(self, lent: Worker | None) -> None:
        try:
            with Worker() if lent is None else contextlib.nullcontext(lent) as worker:
                batch_worker = BatchWorker(worker, self._setup, self._stop)
                batch_worker.prepare()  # before taking items that a ready worker could be doing
                while chunk := self._next_chunk():
                    self._work(batch_worker, chunk)
        except Cancelled:
            pass
        except BaseException as error:
            with self._state:
                self._error = self._error or error
            self._news.set()

    def _next_chunk(self) -> list[Any]:
        with self._state:
            self._state.wait_for(lambda: self._backlog or self._stop.is_set())
            if self._stop.is_set():
                return []
            self._busy += 1
            return self._backlog.take(max(1, len(self._threads)))

    def _work(self, batch_worker: BatchWorker, chunk: list[Any]) -> None:
        done, total_s = 0, 0.0
        for outcome, seconds in batch_worker.run(chunk, 2 * _CHUNK_S):
            with self._state:
                self._finished.append((chunk[done], outcome))
            done += 1
            total_s += seconds
        with self._state:
            self._backlog.settle(chunk, done, total_s)
            self._busy -= 1
            self._state.notify_all()
        self._news.set()

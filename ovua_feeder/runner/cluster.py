"""A batch on a Dask cluster, from the client's side. Importing this needs the `cluster` extra."""

import atexit
import collections
import contextlib
import itertools
import logging
import pickle
import socket
import threading
import time
import uuid
import warnings
from collections.abc import Generator, Iterable
from importlib.metadata import version
from typing import Any
from urllib.parse import urlsplit

import dask.config
import distributed
from distributed.versions import VersionMismatchWarning

from ovua_feeder.errors import InputError, OvuaError, SolveError
from ovua_feeder.runner import pickling, remote
from ovua_feeder.runner.backlog import Backlog
from ovua_feeder.runner.batch_worker import Failure
from ovua_feeder.runner.worker import engine_timeout_s, seconds_setting

CONNECT_S = 10.0

_GREETING_S = 4.0
_CHUNK_S = 0.3
_BUDGET_S = 0.5
_POLL_S = 0.02
_COUNT_WORKERS_S = 1.0
_TASKS_PER_THREAD = 2  # one running and one at hand, which hides the network's delay


def run_on_cluster(
    setup: bytes, items: Iterable[Any], address: str
) -> Generator[list[tuple[Any, Any]], None, None]:
    """Yield groups of (item, outcome), computed by the workers of the scheduler at `address`."""
    with contextlib.ExitStack() as stack:
        # `with client` would make it the default for the user's own Dask work.
        client = _connect(address)
        stack.callback(_disconnect, client)
        with contextlib.suppress(TimeoutError):  # A worker is busy, and will be seen to later.
            _require_same_versions(client)
        batch = _ClusterBatch(client, address, setup, items)
        stack.callback(batch.release)
        # An abandoned generator is closed only after Dask's threads have gone, which would hang.
        atexit.register(stack.close)
        stack.callback(atexit.unregister, stack.close)
        yield from batch.run()


def _connect(address: str) -> Any:
    try:
        if not address.strip():
            raise ValueError("the address is empty")  # Dask would start a cluster of its own
        _require_greeting(address)
        client: Any = distributed.Client
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", VersionMismatchWarning)
            return client(address, timeout=CONNECT_S, set_as_default=False, name="ovua")
    except (OSError, ValueError, TypeError, RuntimeError) as error:
        raise InputError(
            "scheduler-unreachable",
            f'Cannot reach a Dask scheduler at "{address}": {_first_line(error)}\n'
            "Give the address that `dask scheduler` prints, such as tcp://head-node:8786.",
        ) from None


def _require_greeting(address: str) -> None:
    """A scheduler speaks first. The dashboard does not, and Dask would wait for ever."""
    parts = urlsplit(address if "://" in address else f"tcp://{address}")
    dashboard = "That looks like the dashboard. The scheduler has another port, usually 8786."
    if parts.scheme in ("http", "https"):
        raise ValueError(dashboard)
    if parts.scheme != "tcp" or not (parts.hostname and parts.port):
        return
    try:
        connection = socket.create_connection((parts.hostname, parts.port), _GREETING_S)
    except OSError:
        return  # It may be starting, and Dask goes on trying.
    with connection:
        try:
            connection.recv(1)
        except TimeoutError:
            raise ValueError(f"something listens there, and does not answer. {dashboard}") from None


def _require_same_versions(client: Any) -> None:
    """Dask's own messages change from release to release, and one that is misread is a hang."""
    scheduler = client.sync(client.scheduler.versions, callback_timeout=CONNECT_S)
    workers = client.sync(
        client.scheduler.broadcast,
        msg={"op": "versions"},
        on_error="ignore",
        callback_timeout=CONNECT_S,
    )
    ours = version("distributed")
    for name, found in {
        "The scheduler": scheduler,
        **{f"Worker {k}": v for k, v in workers.items()},
    }.items():
        if (theirs := found["packages"]["distributed"]) != ours:
            raise InputError(
                "cluster-version",
                f"{name} runs Dask distributed {theirs}, and this machine {ours}. Install one "
                f'version on all: pip install "dask[distributed]=={theirs}"',
            )


def _disconnect(client: Any) -> None:
    """Close the client, without the traceback that Dask logs if the scheduler is already gone."""

    def has_no_traceback(record: logging.LogRecord) -> bool:
        return not record.exc_info

    logger = logging.getLogger("distributed.client")
    logger.addFilter(has_no_traceback)
    try:
        client.close()
    finally:
        logger.removeFilter(has_no_traceback)


class _ClusterBatch:
    """Keeps a few chunks in flight for each worker thread. Dask reruns those of a lost worker."""

    def __init__(self, client: Any, address: str, setup: bytes, items: Iterable[Any]) -> None:
        self._client = client
        self._address = address
        self._id = uuid.uuid4().hex
        self._timeout_s = engine_timeout_s()
        self._patience_s = seconds_setting("OVUA_CLUSTER_WAIT", 300)
        self._backlog = Backlog(items, _CHUNK_S)
        self._suspects: collections.deque[Any] = collections.deque()
        self._in_flight: dict[Any, tuple[list[Any], bool]] = {}  # future: chunk, and if a suspect
        self._serial = itertools.count()
        self._threads = 0
        self._counted_at = -_COUNT_WORKERS_S
        self._had_workers_at = time.monotonic()
        self._pickled_setup = setup
        self._setup = self._send_setup()

    def run(self) -> Generator[list[tuple[Any, Any]], None, None]:
        while True:
            try:
                self._count_threads()
            except OSError as error:
                raise self._lost() from error
            self._backlog.add(self._backlog.read(max(1, self._threads)))
            self._launch()
            if self._backlog.complete and not (self._backlog or self._suspects or self._in_flight):
                return
            if group := [pair for future in self._await() for pair in self._collect(future)]:
                self._launch()  # the caller may keep this thread for a while
                yield group

    def release(self) -> None:
        """Stop the work and end the engine processes. Any that are missed expire by themselves."""

        def tell_cluster() -> None:
            with contextlib.suppress(Exception):
                self._client.cancel(list(self._in_flight))
                self._client.run(remote.release, self._id, on_error="ignore")

        if self._client.status == "running":
            # A worker that has dropped off the network must not hold up the exit.
            thread = threading.Thread(target=tell_cluster, daemon=True)
            thread.start()
            thread.join(5)

    def _send_setup(self) -> Any:
        # Scattered data dies with the workers that hold it, but the scheduler keeps a task. That
        # makes the graph large on purpose.
        key = f"ovua-setup-{self._id}-{next(self._serial)}"
        with dask.config.set({"distributed.admin.large-graph-warning-threshold": "1 TB"}):
            return self._client.submit(bytes, self._pickled_setup, key=key)

    def _count_threads(self) -> None:
        if self._client.status != "running":
            raise self._lost()
        now = time.monotonic()
        if now - self._counted_at < _COUNT_WORKERS_S:
            return
        self._counted_at = now
        self._threads = sum(self._client.nthreads().values())
        if self._threads:
            self._had_workers_at = now
        elif now - self._had_workers_at > self._patience_s:
            raise SolveError(
                "no-workers",
                f"The Dask scheduler at {self._address} has had no workers for "
                f"{self._patience_s:g} s. Start some, or set OVUA_CLUSTER_WAIT to more seconds.",
            )

    def _launch(self) -> None:
        while len(self._in_flight) < _TASKS_PER_THREAD * self._threads:
            suspect = bool(self._suspects)
            chunk = [self._suspects.popleft()] if suspect else self._backlog.take(self._threads)
            if not chunk:
                return
            items = pickling.dumps(chunk, remote=True)
            serial = next(self._serial)
            try:
                future = self._client.submit(
                    remote.run_chunk,
                    *(self._id, self._setup, items, _BUDGET_S, self._timeout_s, remote.versions()),
                    key=f"ovua-chunk-{self._id}-{serial}",
                    priority=-serial,  # left alone, Dask may run the newest first
                )
            except Exception as error:
                raise self._explain(error) from error
            self._in_flight[future] = chunk, suspect

    def _await(self) -> list[Any]:
        # Dask's callbacks log tracebacks if Python exits first. Polling starves no worker, since
        # each has its next task at hand.
        time.sleep(_POLL_S)
        return [future for future in self._in_flight if future.done()]

    def _collect(self, future: Any) -> list[tuple[Any, Any]]:
        chunk, suspect = self._in_flight.pop(future)
        try:
            answer = pickle.loads(future.result(timeout=CONNECT_S))
        except TimeoutError:  # its worker was lost between finishing it and handing it over
            self._backlog.settle(chunk, 0, 0.0)
            return []
        except distributed.KilledWorker:
            # Dask gives up on a task that was on several workers as they died. It may be chance.
            if self._setup.status == "error":
                self._setup = self._send_setup()
            if suspect:
                message = "Dask workers died again and again while running this."
                return [(chunk[0], Failure("worker-lost", message))]
            self._suspects.extend(chunk)
            return []
        except Exception as error:
            raise self._explain(error) from error
        if isinstance(answer, OvuaError):
            raise answer
        self._backlog.settle(chunk, len(answer), sum(seconds for _, seconds in answer))
        return [(item, outcome) for item, (outcome, _) in zip(chunk, answer, strict=False)]

    def _explain(self, error: Exception) -> OvuaError:
        if self._client.status != "running" or isinstance(error, distributed.CancelledError):
            return self._lost()
        return InputError(
            "cluster-error",
            f"The Dask cluster could not run the work: {_first_line(error)}\n"
            f"The scheduler and every worker need {remote.versions()}.",
        )

    def _lost(self) -> SolveError:
        return SolveError("scheduler-lost", f"Lost the Dask scheduler at {self._address}.")


def _first_line(error: Exception) -> str:
    return str(error).strip().partition("\n")[0][:200] or type(error).__name__

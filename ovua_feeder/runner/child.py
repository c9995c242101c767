"""What runs inside a worker process: it answers requests until its parent is gone."""

import contextlib
import gc
import importlib
import os
import pickle
import queue
import signal
import sys
import threading
import time
import traceback
from collections.abc import Callable
from pathlib import Path
from typing import IO, Any, NoReturn

import cloudpickle

from ovua_feeder.common import heartbeat
from ovua_feeder.common.caps import COLLECT_EVERY
from ovua_feeder.errors import InputError, OvuaError, SolveError
from ovua_feeder.runner import scratch, wire
from ovua_feeder.runner.wire import Kind

_BEAT_S = 0.1


def main(folder: str, parent_pid: str, preload: str) -> NoReturn:
    """Serve the parent on standard input and output. `preload` is a comma-separated list."""
    _die_quietly()
    gc.set_threshold(COLLECT_EVERY)
    child = _Child(Path(folder), int(parent_pid))
    try:
        child.serve(preload.split(",") if preload else [])
    except BaseException:
        traceback.print_exc()
    child.leave(1)


class _Child:
    """The main thread does the work. The others keep watch, which they can while it is in
    native code because the engine's calls release the GIL."""

    def __init__(self, folder: Path, parent_pid: int) -> None:
        self._folder = folder
        self._parent_pid = parent_pid
        self._input, self._output = _take_pipes()
        self._requests: queue.SimpleQueue[wire.Message] = queue.SimpleQueue()
        self._sending = threading.RLock()
        self._activity = scratch.ActivityFile(folder)
        self._pulsed = False
        self._progress: tuple[int, int] | None = None
        self._progress_sent: tuple[int, int] | None = None

    def serve(self, preload: list[str]) -> None:
        watchers: list[Callable[[], None]] = [self._receive, self._beat]
        if sys.platform != "win32":
            # Python's own handlers would wait for native code to return, which may be never.
            signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGTERM, signal.SIGHUP})
            watchers.append(self._await_signal)
        refusal = None
        try:
            scratch.enter(self._folder)
        except OSError as error:
            refusal = scratch.refusal(error)
        for watcher in watchers:
            threading.Thread(target=watcher, daemon=True).start()
        heartbeat.listen(self._on_pulse)
        heartbeat.record_activity(self._activity.write)
        for name in preload:
            # The call that needs the module meets the same error, and reports it.
            with contextlib.suppress(Exception):
                importlib.import_module(name)
        while True:
            kind, body = self._requests.get()
            if kind is Kind.PATH:
                sys.path[:] = pickle.loads(body)
                importlib.invalidate_caches()
            elif refusal is not None:
                self._send(Kind.ERROR, _pickled_error(refusal))
            else:
                self._answer(kind, body)

    def leave(self, status: int) -> NoReturn:
        """Clean up and exit without running destructors, in which the engine can abort."""
        try:
            self._clean_up()
        finally:
            os._exit(status)

    def _clean_up(self) -> None:
        self._activity.close()
        with contextlib.suppress(OSError):
            os.chdir(self._folder.parent)  # Windows cannot remove a working directory
        scratch.remove(self._folder)

    def _answer(self, kind: Kind, body: bytes) -> None:
        try:
            function, args = _load_request(body)
            self._send(Kind.STARTED)
            result = function(*args)
            if kind is Kind.STREAM:
                for value in result:
                    self._send(Kind.ITEM, _pickled(value))
                result = None
            reply = Kind.RESULT, _pickled(result)
        except BaseException as error:
            reply = Kind.ERROR, _pickled_error(error)
        with self._sending:
            self._send_pulse()
            self._progress = self._progress_sent = None
            self._send(*reply)

    def _on_pulse(self, done: int, total: int) -> None:
        if total:
            self._progress = done, total
        self._pulsed = True

    def _send_pulse(self) -> None:
        with self._sending:
            self._pulsed = False
            progress = self._progress
            self._send(Kind.PULSE, b"" if progress == self._progress_sent else _pickled(progress))
            self._progress_sent = progress

    def _send(self, kind: Kind, body: bytes = b"") -> None:
        with self._sending:
            try:
                wire.write(self._output, kind, body)
            except OSError:
                self.leave(0)

    def _receive(self) -> None:
        with contextlib.suppress(OSError):
            while (message := wire.read(self._input)) is not None:
                self._requests.put(message)
        self.leave(0)

    def _beat(self) -> None:
        modules = len(sys.modules)
        # A fork of the parent can hold the pipe open after the parent's death. On Windows
        # nothing forks, and a virtual environment's launcher stands between the two.
        forks = sys.platform != "win32" and os.getppid() == self._parent_pid
        while not forks or os.getppid() == self._parent_pid:
            time.sleep(_BEAT_S)
            # Imports from a network drive are slow and do not pulse, but they are not a hang.
            if self._pulsed or modules != len(sys.modules):
                modules = len(sys.modules)
                self._send_pulse()
        self.leave(0)

    def _await_signal(self) -> None:
        """Clean up on a signal that may have hit the parent too, as at the end of a SLURM job."""
        if sys.platform != "win32":
            number = signal.sigwait({signal.SIGTERM, signal.SIGHUP})
            self._clean_up()
            signal.pthread_sigmask(signal.SIG_UNBLOCK, {number})
            signal.raise_signal(number)
            os._exit(128 + number)  # reached if the signal is ignored, as under nohup


def _die_quietly() -> None:
    """Leave Ctrl-C to the parent, and crash with no core file or dialog box."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    if sys.platform == "win32":
        import ctypes

        # SEM_FAILCRITICALERRORS | SEM_NOGPFAULTERRORBOX | SEM_NOOPENFILEERRORBOX
        ctypes.windll.kernel32.SetErrorMode(0x8003)
    else:
        import resource

        resource.setrlimit(resource.RLIMIT_CORE, (0, 0))


def _take_pipes() -> tuple[IO[bytes], IO[bytes]]:
    """Move the channel off the standard streams, where the engine could read or write it."""
    requests, replies = os.dup(0), os.dup(1)
    nothing = os.open(os.devnull, os.O_RDONLY)
    os.dup2(nothing, 0)
    os.close(nothing)
    os.dup2(2, 1)
    if sys.platform == "win32":
        import ctypes
        import msvcrt

        # The engine is Pascal, and asks Windows for these handles instead of the C runtime.
        for number, descriptor in ((-10, 0), (-11, 1)):
            handle = ctypes.c_void_p(msvcrt.get_osfhandle(descriptor))
            ctypes.windll.kernel32.SetStdHandle(number, handle)
    output = os.fdopen(replies, "wb")
    output.write(wire.GREETING)
    return os.fdopen(requests, "rb"), output


def _load_request(body: bytes) -> tuple[Callable[..., Any], tuple[object, ...]]:
    try:
        function, args = pickle.loads(body)
    except Exception as error:
        raise OvuaError(
            wire.NOT_PICKLABLE, f"The worker process could not load its work: {_summary(error)}"
        ) from error
    return function, args


def _pickled(value: object) -> bytes:
    return bytes(cloudpickle.dumps(value))


def _pickled_error(error: BaseException) -> bytes:
    """The error as the parent is to raise it, with this process's traceback as a note."""
    note = "In the worker process:\n" + "".join(traceback.format_exception(error)).rstrip()
    if not isinstance(error, OvuaError):
        place = traceback.extract_tb(error.__traceback__)[-1]
        error = OvuaError(
            wire.INTERNAL_ERROR,
            f"Unexpected {_summary(error)} "
            f"({Path(place.filename).name} line {place.lineno}, in {place.name})",
        )
    error.add_note(note)
    try:
        body = _pickled(error)
        pickle.loads(body)
    except Exception:
        # A subclass with its own constructor may not survive; its code and exit status must.
        base = next(base for base in (InputError, SolveError, OvuaError) if isinstance(error, base))
        plain = base(error.code, error.message)
        plain.add_note(note)
        return _pickled(plain)
    return body


def _summary(error: BaseException) -> str:
    text = " ".join(str(error).split())[:300]
    return f"{type(error).__name__}: {text}" if text else type(error).__name__

"""One worker process as its parent sees it: start it, exchange messages, end it."""

import collections
import contextlib
import os
import queue
import signal
import subprocess
import sys
import threading
from collections.abc import Sequence
from typing import IO

from ovua_feeder.errors import SolveError
from ovua_feeder.runner import pickling, scratch, wire
from ovua_feeder.runner.wire import Kind

_BOOTSTRAP = (
    "import sys; sys.path[:] = sys.argv[4:]; "
    "from ovua_feeder.runner.child import main; main(*sys.argv[1:4])"
)
_ONE_THREAD = dict.fromkeys(
    (
        "BLIS_NUM_THREADS",
        "MKL_NUM_THREADS",
        "NUMEXPR_NUM_THREADS",
        "OMP_NUM_THREADS",
        "OPENBLAS_NUM_THREADS",
        "RAYON_NUM_THREADS",
        "VECLIB_MAXIMUM_THREADS",
    ),
    "1",
)
_WINDOWS_CRASHES = {
    0xC0000005: "access violation",
    0xC00000FD: "stack overflow",
    0xC0000374: "heap corruption",
    0xC0000409: "abort",
}


class Process:
    """A running worker. Each pipe has a thread, because Windows cannot wait on a pipe with a
    time limit, and because the caller must never block on a worker that is stuck."""

    def __init__(self, preload: Sequence[str]) -> None:
        self.folder = scratch.choose()
        self._owner = os.getpid()
        self._path = pickling.import_path()
        self._inbox: queue.SimpleQueue[wire.Message | None] = queue.SimpleQueue()
        self._outbox: queue.SimpleQueue[wire.Message | None] = queue.SimpleQueue()
        self._printed: collections.deque[bytes] = collections.deque(maxlen=3)
        self._popen = _start([str(self.folder), str(self._owner), ",".join(preload), *self._path])
        self.pid = self._popen.pid
        self._threads = [
            threading.Thread(target=target, args=(pipe,), name="ovua-pipe", daemon=True)
            for target, pipe in (
                (self._write, self._popen.stdin),
                (self._read, self._popen.stdout),
                (self._listen, self._popen.stderr),
            )
        ]
        for thread in self._threads:
            thread.start()

    def send(self, kind: Kind, body: bytes) -> None:
        """Queue a request, after any change that `sys.path` has seen since the last."""
        path = pickling.import_path()
        if path != self._path:
            self._path = path
            self._outbox.put((Kind.PATH, pickling.dumps(path)))
        self._outbox.put((kind, body))

    def receive(self, wait_s: float) -> wire.Message | None:
        """The next message, or None if none came in time. Raises if the worker has died."""
        try:
            message = self._inbox.get(timeout=wait_s)
        except queue.Empty:
            return None
        if message is None:
            raise self._death()
        return message

    def end(self) -> None:
        """Kill the worker, which holds nothing worth saving, and remove its folder."""
        if os.getpid() != self._owner:  # a fork of the parent is exiting
            return
        self._outbox.put(None)
        if self._popen.poll() is None:
            with contextlib.suppress(OSError):
                if sys.platform == "win32":
                    self._popen.kill()
                else:
                    os.killpg(self.pid, signal.SIGKILL)
        try:
            self._popen.wait()
        finally:
            scratch.remove(self.folder)
        for thread in self._threads:
            if thread is not threading.current_thread():  # garbage collection runs in any thread
                thread.join(1)

    def _death(self) -> SolveError:
        with contextlib.suppress(subprocess.TimeoutExpired):
            self._popen.wait(2)
        running = scratch.last_activity(self.folder)
        self.end()
        message = f"The OpenDSS engine's process died ({_cause(self._popen.returncode)}).{running}"
        if printed := [line.decode(errors="replace") for line in list(self._printed)]:
            message += " It last printed: " + " | ".join(printed)
        return SolveError(wire.DIED, message)

    def _write(self, pipe: IO[bytes]) -> None:
        if sys.platform != "win32":
            # A program that has restored SIGPIPE must not be killed by its worker's death.
            signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGPIPE})
        with contextlib.suppress(OSError), pipe:
            while (message := self._outbox.get()) is not None:
                wire.write(pipe, *message)
                del message  # it can hold a whole model

    def _read(self, pipe: IO[bytes]) -> None:
        try:
            with contextlib.suppress(OSError), pipe:
                while (line := pipe.readline()) and not line.endswith(wire.GREETING):
                    pass
                while (message := wire.read(pipe)) is not None:
                    self._inbox.put(message)
        finally:
            self._inbox.put(None)

    def _listen(self, pipe: IO[bytes]) -> None:
        with contextlib.suppress(OSError), pipe:
            while line := pipe.readline(200):
                if line := line.strip():
                    self._printed.append(line)


def _start(arguments: list[str]) -> subprocess.Popen[bytes]:
    # Away from the terminal, the worker gets no Ctrl-C and survives to clean up after its parent.
    flags = 0
    if sys.platform == "win32":
        flags = subprocess.CREATE_NO_WINDOW | subprocess.CREATE_NEW_PROCESS_GROUP
    try:
        return subprocess.Popen(
            [sys.executable, "-c", _BOOTSTRAP, *arguments],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.PIPE,
            env=os.environ | _ONE_THREAD,
            start_new_session=True,
            creationflags=flags,
        )
    except OSError as error:
        raise SolveError("engine-not-started", f"Cannot start a worker process: {error}.") from None


def _cause(status: int) -> str:
    if status in _WINDOWS_CRASHES:
        return f"{_WINDOWS_CRASHES[status]}, 0x{status:X}"
    if status >= 0:
        return f"exit status {status}"
    try:
        name = signal.Signals(-status).name
    except ValueError:
        return f"signal {-status}"
    return f"{name}: killed from outside, or out of memory" if name == "SIGKILL" else name

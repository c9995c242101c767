"""Work in a process that can be lost. conftest.py checks that each test leaves nothing behind."""

import ctypes
import importlib.util
import logging
import os
import signal
import subprocess
import sys
import textwrap
import threading
import time
from pathlib import Path

import pytest
from cluster_support import wait_until

from ovua_feeder.common.heartbeat import activity, heartbeat
from ovua_feeder.errors import InputError, OvuaError, SolveError
from ovua_feeder.runner.worker import Worker

psutil = pytest.importorskip("psutil")
posix = pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX signals")


def isolated(function, *args):
    with Worker() as worker:
        return worker.call(function, *args)


def run_script(folder, text):
    (folder / "script.py").write_text(textwrap.dedent(text))
    command = [sys.executable, "-W", "error", "script.py"]
    return subprocess.run(command, cwd=folder, capture_output=True, text=True, timeout=60)


def gone(pid):
    try:
        return psutil.Process(pid).status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True


def test_calls_share_one_other_process_in_a_private_empty_folder(scratch_root):
    with Worker(preload=["colorsys", "no_such_module"]) as worker:
        assert worker.call(os.getpid) == worker.call(os.getpid) != os.getpid()
        assert worker.call(Path.cwd).parent == scratch_root
        assert worker.call(os.listdir) == []
        assert worker.call(lambda: "colorsys" in sys.modules)
        assert worker.call(os.getenv, "OPENBLAS_NUM_THREADS") == "1"
    with pytest.raises(ValueError, match="closed"):
        worker.call(os.getpid)


def test_a_whole_model_travels_both_ways():
    model = os.urandom(20_000_000)
    assert isolated(lambda data: data[::-1], model) == model[::-1]


def test_native_reading_and_printing_touch_neither_the_channel_nor_the_terminal(capfd):
    def noisy():
        for descriptor in (1, 2):
            os.write(descriptor, b"\xff noise" * 50_000)
        return os.read(0, 10)

    assert isolated(noisy) == b""
    assert capfd.readouterr() == ("", "")


def test_printing_while_python_starts_does_not_corrupt_the_channel(tmp_path, monkeypatch):
    (tmp_path / "sitecustomize.py").write_text("print('Welcome', end='', flush=True)")
    monkeypatch.setenv("PYTHONPATH", str(tmp_path))
    assert isolated(abs, -3) == 3


def test_the_parent_is_left_as_it_was():
    def state():
        handlers = [signal.getsignal(number) for number in (signal.SIGINT, signal.SIGTERM)]
        return Path.cwd(), dict(os.environ), handlers, list(logging.root.handlers), list(sys.path)

    before = state()
    isolated(os.chdir, "..")
    assert state() == before


def test_our_errors_come_back_as_themselves_and_the_process_lives():
    def refuse():
        raise InputError("no-bus", 'No bus "x".')

    with Worker() as worker:
        pid = worker.pid
        with pytest.raises(InputError) as caught:
            worker.call(refuse)
        assert (caught.value.code, str(caught.value)) == ("no-bus", 'No bus "x".')
        assert worker.call(lambda: 1) == 1
        assert worker.pid == pid


def test_an_error_that_cannot_be_unpickled_keeps_its_code_and_status():
    class Awkward(InputError):
        def __init__(self):
            super().__init__("awkward", "Too few arguments to rebuild.")

    def refuse():
        raise Awkward

    with pytest.raises(InputError, match="Too few") as caught:
        isolated(refuse)
    assert caught.value.code == "awkward"


@pytest.mark.parametrize(
    ("work", "named"),
    [(lambda: 1 / 0, "ZeroDivisionError"), (sys.exit, "SystemExit"), (threading.Lock, "pickle")],
)
def test_any_other_exception_is_one_line_with_its_traceback_attached(work, named):
    with pytest.raises(OvuaError) as caught:
        isolated(work)
    assert caught.value.code == "internal-error"
    assert named in str(caught.value)
    assert "\n" not in str(caught.value)
    assert "Traceback" in caught.value.__notes__[0]


def test_work_that_cannot_be_pickled_is_refused():
    with pytest.raises(InputError, match="cannot be sent"):
        isolated(id, threading.Lock())


@posix
def test_a_crash_names_the_signal_and_the_last_words_and_the_next_call_starts_afresh():
    import resource

    def crash():
        os.write(2, b"old news\n" + b"filler\n" * 10 + b"Runtime error 216\n")
        ctypes.string_at(0)

    with Worker() as worker:
        assert worker.call(resource.getrlimit, resource.RLIMIT_CORE) == (0, 0)
        with pytest.raises(SolveError, match=r"SIGSEGV.*Runtime error 216") as caught:
            worker.call(crash)
        assert caught.value.code == "engine-died"
        assert "old news" not in str(caught.value)
        assert worker.call(abs, -1) == 1


@pytest.mark.parametrize("end", [lambda: os._exit(9), lambda: time.sleep(600)])
@pytest.mark.parametrize("last", ["praça.dss:7", ""])
def test_a_lost_process_names_its_last_activity_if_that_was_unfinished(end, last):
    def work():
        activity("an earlier and longer activity")
        activity(last)
        end()

    with Worker(timeout_s=0.5) as worker, pytest.raises(SolveError) as caught:
        worker.call(work)
    assert ("It was running praça.dss:7." in caught.value.message) == bool(last)
    assert "longer" not in caught.value.message


def test_silence_is_a_hang(monkeypatch):
    monkeypatch.setenv("OVUA_ENGINE_TIMEOUT", "0.2")
    with pytest.raises(SolveError, match="OVUA_ENGINE_TIMEOUT") as caught:
        isolated(time.sleep, 600)
    assert caught.value.code == "engine-hung"


@posix
def test_a_frozen_process_is_a_hang():
    with Worker(timeout_s=0.2) as worker, pytest.raises(SolveError, match="no sign of life"):
        worker.call(signal.raise_signal, signal.SIGSTOP)


def test_pulses_keep_slow_work_alive_and_are_thinned_on_their_way_to_progress():
    def slow():
        end = time.monotonic() + 1.5
        while time.monotonic() < end:
            heartbeat()
        for done in range(1, 200_001):
            heartbeat(done, 200_000)

    seen = []
    with Worker(timeout_s=1) as worker:
        worker.call(slow, progress=lambda *step: seen.append(step))
    assert seen[-1] == (200_000, 200_000)
    assert seen == sorted(seen)
    assert len(seen) < 1000


@pytest.mark.parametrize("text", ["soon", "0", "-1", "nan"])
def test_a_bad_timeout_is_refused(monkeypatch, text):
    monkeypatch.setenv("OVUA_ENGINE_TIMEOUT", text)
    with pytest.raises(InputError, match="OVUA_ENGINE_TIMEOUT"):
        Worker()


def test_a_missing_temporary_folder_is_explained(scratch_root):
    scratch_root.rmdir()
    with pytest.raises(InputError, match="TMPDIR"):
        isolated(os.getpid)


def test_a_stream_keeps_what_came_before_a_crash():
    def count():
        yield from range(3)
        os._exit(7)

    seen = []
    with Worker() as worker, pytest.raises(SolveError, match="exit status 7"):
        seen.extend(worker.stream(count))
    assert seen == [0, 1, 2]


def test_a_forgotten_worker_is_ended():
    worker = Worker()
    pid = worker.call(os.getpid)
    del worker
    assert gone(pid)


def test_a_script_with_no_main_guard_sends_its_own_code(tmp_path):
    (tmp_path / "lib").mkdir()
    (tmp_path / "lib" / "mine.py").write_text("def double(x): return 2 * x")
    done = run_script(
        tmp_path,
        """
        import os, sys
        from ovua_feeder.runner.worker import Worker
        assert not {"numpy", "scipy", "pandas"} & set(sys.modules)
        worker = Worker()
        sys.path.insert(0, "lib")
        import mine
        os.chdir("..")

        class Strategy:
            def run(self):
                import mine
                return Strategy(), mine.double(21)

        back, value = worker.call(Strategy().run)
        print(type(back) is Strategy, value)
        """,
    )
    assert (done.stdout, done.stderr) == ("True 42\n", "")


def test_a_module_loaded_from_a_file_off_the_path_arrives(tmp_path, monkeypatch):
    (tmp_path / "plugin.py").write_text("GAIN = 3\ndef scale(x): return GAIN * x")
    spec = importlib.util.spec_from_file_location("plugin", tmp_path / "plugin.py")
    plugin = importlib.util.module_from_spec(spec)
    monkeypatch.setitem(sys.modules, "plugin", plugin)
    spec.loader.exec_module(plugin)
    assert isolated(plugin.scale, 2) == 6


@posix
def test_the_worker_ignores_ctrl_c():
    assert isolated(lambda: signal.raise_signal(signal.SIGINT) or "alive") == "alive"


STUCK_IN_NATIVE_CODE = """
import ctypes, os, pathlib, signal
from ovua_feeder.common.heartbeat import heartbeat
from ovua_feeder.runner.worker import Worker

def stuck():
    pathlib.Path("model.dss").write_text("Clear")
    heartbeat(os.getpid(), 1)
    while True:
        ctypes.CDLL(None).sleep(600)

signal.signal(signal.SIGINT, signal.default_int_handler)
with Worker() as worker:
    worker.call(stuck, progress=lambda pid, _: print(pid, flush=True))
"""


@posix
@pytest.mark.parametrize(
    ("name", "worker_too"),
    [("SIGINT", False), ("SIGTERM", False), ("SIGKILL", False), ("SIGTERM", True)],
)
def test_nothing_outlives_a_parent_that_is_stopped(scratch_root, name, worker_too):
    with subprocess.Popen(
        [sys.executable, "-c", STUCK_IN_NATIVE_CODE],
        stdout=subprocess.PIPE,
        stderr=subprocess.DEVNULL,
        start_new_session=True,
    ) as parent:
        pid = int(parent.stdout.readline())
        assert list(scratch_root.glob("ovua-*/model.dss"))
        if worker_too:  # as at the end of a SLURM job: the parent has no chance to help
            parent.send_signal(signal.SIGSTOP)
            os.kill(pid, signal.Signals[name])
            wait_until(lambda: gone(pid))
            parent.kill()
        else:
            os.killpg(parent.pid, signal.Signals[name])
    wait_until(lambda: gone(pid))
    assert not list(scratch_root.iterdir())


def test_the_real_engine_can_die_without_taking_us_along():
    def include_itself():
        import opendssdirect

        Path("loop.dss").write_text("Redirect loop.dss")
        opendssdirect.Text.Command("Redirect loop.dss")

    # The stack overflows, unless the system runs out of open files first and the engine says so.
    with pytest.raises(OvuaError, match=r"process died|DSSException"):
        isolated(include_itself)

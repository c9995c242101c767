"""Sweeps and hosting in real processes: jobs, a cluster, crashes, signals and progress."""

import contextlib
import os
import re
import signal
import sqlite3
import subprocess
import sys
import time

import pandas as pd
import planning_support as here
import pytest
from cluster_support import running_cluster

import ovua_feeder

posix = pytest.mark.skipif(os.name != "posix", reason="needs POSIX signals and terminals")

OVUA = [sys.executable, "-m", "ovua_cli"]
SWEEP = {"ohms": "0.01,2"}
SITES = "632,633.1,634,634.2,645.2,646.3,671,675,675.1,675.2,680.3,684.1,611.3,652.1"
ENDLESS = ["sweep", "rural", "--jobs", "1", "--ohms", ",".join(map(str, range(1, 2000)))]


@pytest.fixture(scope="module")
def expected():
    """The rows of one undisturbed run, one scenario after another."""
    return here.sweep("ieee13", **SWEEP).scenarios


def assert_same(rows, expected):
    pd.testing.assert_frame_equal(rows, expected, rtol=1e-4, atol=1e-4)


def stored(folder):
    with contextlib.closing(sqlite3.connect(folder / "results.sqlite")) as database:
        return database.execute("SELECT count(*) FROM scenarios").fetchone()[0]


@contextlib.contextmanager
def started(arguments, **streams):
    """A command in a process group of its own, as a shell would start it."""

    def heed_ctrl_c():  # A test run in the background hands down an ignored SIGINT.
        signal.signal(signal.SIGINT, signal.SIG_DFL)

    with subprocess.Popen(
        [*OVUA, *arguments], start_new_session=True, preexec_fn=heed_ctrl_c, **streams
    ) as process:
        try:
            yield process
        finally:
            process.kill()


def test_two_jobs_give_the_same_rows(expected):
    assert_same(ovua_feeder.sweep("ieee13", jobs=2, **SWEEP).scenarios, expected)
    found = ovua_feeder.hosting("ieee13", jobs=2, sites=SITES).hosting
    assert_same(found, here.hosting("ieee13", sites=SITES).hosting)


@posix
def test_after_sigkill_every_scenario_is_there_once(tmp_path, expected):
    script = (
        "import os, ovua_feeder\n"
        "def die(done, total):\n"
        "    if done > 20:\n"
        "        os.kill(os.getpid(), 9)\n"
        f"ovua_feeder.sweep('ieee13', jobs=1, out='out', progress=die, **{SWEEP})\n"
    )
    killed = subprocess.run([sys.executable, "-c", script], cwd=tmp_path, check=False)
    assert killed.returncode == -signal.SIGKILL
    counts = []
    resumed = here.sweep(
        "ieee13", out=tmp_path / "out", progress=lambda done, _: counts.append(done), **SWEEP
    )
    assert 20 < resumed.resumed < len(expected) == stored(tmp_path / "out")
    assert len(counts) == len(expected) - resumed.resumed
    assert_same(resumed.scenarios, expected)


@posix
def test_a_live_run_logs_holds_its_folder_and_stops_cleanly_on_ctrl_c(tmp_path):
    out = tmp_path / "out"
    with started([*ENDLESS, "--out", str(out)], stderr=subprocess.PIPE, text=True) as process:
        done, of, _, what = process.stderr.readline().split()
        assert (of, what) == ("of", "scenarios")
        with pytest.raises(ovua_feeder.InputError, match=r"[Aa]nother"):
            here.sweep("rural", ohms=ENDLESS[-1], out=out)
        os.killpg(process.pid, signal.SIGINT)
        said = process.communicate(timeout=60)[1]
    assert process.returncode == 130
    assert ("Run the same command" in said, "Traceback" in said) == (True, False)
    assert stored(out) >= int(done.replace(",", ""))


@posix
def test_a_terminal_gets_a_bar_with_the_time_left():
    import pty

    ours, theirs = pty.openpty()
    terminal = os.environ | {"TERM": "xterm", "NO_COLOR": "1", "COLUMNS": "100"}
    bar, seen = re.compile(r"\d+/\d+ scenarios \d+:\d\d:\d\d"), ""
    with started(ENDLESS, stderr=theirs, env=terminal), os.fdopen(ours, "rb", 0) as screen:
        os.close(theirs)
        while not bar.search(seen) and len(seen) < 100_000:
            seen += screen.read(4096).decode(errors="replace")
    assert bar.search(seen)
    assert " of " not in seen


def test_a_scenario_that_hangs_or_kills_its_worker_fails_alone(monkeypatch):
    def fragile(problem):
        v2 = abs(problem.v2_pu[0])
        if v2 > 0.3:
            os._exit(1)
        if v2 > 0.1:
            time.sleep(600)
        return 0 * problem.v2_pu

    monkeypatch.setenv("OVUA_ENGINE_TIMEOUT", "3")
    asked = {"buses": "675", "faults": "bc", "ohms": "50,0.01,30,4,20"}
    rows = ovua_feeder.sweep("ieee13", strategy=fragile, jobs=1, **asked).scenarios
    assert list(rows["status"]) == ["solved", "failed", "solved", "failed", "solved"]
    assert "OVUA_ENGINE_TIMEOUT" in rows["message"][3]
    assert "OVUA_ENGINE_TIMEOUT" not in rows["message"][1]
    idle = here.sweep("ieee13", strategy="none", **asked).scenarios["vuf_after_pct"]
    assert list(rows["vuf_after_pct"][::2]) == pytest.approx(list(idle[::2]), abs=1e-4)


def test_a_cluster_that_loses_a_worker_gives_the_same_rows(tmp_path, expected):
    killed_at = []
    with running_cluster(tmp_path) as cluster:

        def kill_one(done, total):
            if not killed_at and len(cluster.scratch_folders()) == 2:
                killed_at.append(done)
                cluster.kill_worker()

        result = ovua_feeder.sweep("ieee13", scheduler=cluster.address, progress=kill_one, **SWEEP)
        sites = ovua_feeder.hosting("ieee13", sites="675,675.2", scheduler=cluster.address, jobs=3)
    unused = [each.message for each in sites.warnings if each.code == "option-unused"]
    assert unused == ["--jobs has no effect: the --scheduler's workers are used."]
    assert_same(sites.hosting, here.hosting("ieee13", sites="675,675.2").hosting)
    assert killed_at[0] < len(expected)
    assert_same(result.scenarios, expected)

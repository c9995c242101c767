"""Batches on local workers. conftest.py checks that each test leaves nothing behind."""

import collections
import contextlib
import itertools
import os
import threading
import time

import pytest
from cluster_support import wait_until

from ovua_feeder.errors import InputError, SolveError
from ovua_feeder.runner.backlog import Backlog
from ovua_feeder.runner.batch import Failure, run_batch
from ovua_feeder.runner.local import usable_cores
from ovua_feeder.runner.worker import Worker


def outcomes(*args, **options):
    """Outcomes by item, having checked that no item came twice."""
    pairs = [pair for group in run_batch(*args, **options) for pair in group]
    assert len(pairs) == len(dict(pairs))
    return dict(pairs)


def test_each_item_comes_once_and_setup_runs_once_per_worker(tmp_path):
    def setup():
        (tmp_path / f"{os.getpid()}.ready").touch(exist_ok=False)
        while len(list(tmp_path.glob("*.ready"))) < 2:
            time.sleep(0.01)
        return lambda item: time.sleep(0.002) or (item**2, os.getpid())

    found = outcomes(setup, range(600), jobs=2)
    assert {item: square for item, (square, _) in found.items()} == {n: n**2 for n in range(600)}
    pids = [found[item][1] for item in range(600)]
    assert len(set(pids)) == len(list(tmp_path.glob("*.ready"))) == 2
    assert len(list(itertools.groupby(pids))) < 100  # neighbours stay together


def test_precisely_the_guilty_items_fail(monkeypatch):
    monkeypatch.setenv("OVUA_ENGINE_TIMEOUT", "1")

    def handle(item):
        if item == 10:
            raise SolveError("no-convergence", "It did not converge.")
        if item in (30, 31, 99):
            os._exit(9)
        if item == 40:
            time.sleep(600)
        if item == 50:
            return threading.Lock()
        return 1 / (item - 20)

    found = outcomes(lambda: handle, range(100), jobs=2)
    assert {item: out.code for item, out in found.items() if isinstance(out, Failure)} == {
        10: "no-convergence",
        20: "internal-error",
        30: "engine-died",
        31: "engine-died",
        40: "engine-hung",
        50: "internal-error",
        99: "engine-died",
    }
    assert found[10].message == "It did not converge."
    assert len(found) == 100
    assert all(out == 1 / (n - 20) for n, out in found.items() if not isinstance(out, Failure))


def test_only_an_unplanned_error_costs_a_fresh_process():
    def handle(item):
        if item == "planned":
            raise SolveError("no-convergence", "It did not converge.")
        return {}["bug"] if item == "unplanned" else os.getpid()

    found = outcomes(lambda: handle, [1, "planned", 2, "unplanned", 3], jobs=1)
    assert found[1] == found[2] != found[3]


@pytest.mark.parametrize("moment", ["setup", 5])
def test_one_kill_from_outside_fails_nothing(tmp_path, moment):
    def maybe_die(now):
        if now == moment and not (tmp_path / "killed").exists():
            (tmp_path / "killed").touch()
            os._exit(1)
        return now

    found = outcomes(lambda: maybe_die("setup") and maybe_die, range(10), jobs=1)
    assert (tmp_path / "killed").exists()
    assert found == {n: n for n in range(10)}


def test_an_error_in_setup_is_raised():
    def setup():
        raise InputError("bad-model", "The model is wrong.")

    with pytest.raises(InputError, match="The model is wrong"):
        outcomes(setup, range(10), jobs=2)
    with pytest.raises(SolveError, match="exit status 4"):
        outcomes(lambda: os._exit(4), range(10), jobs=1)


def test_an_error_in_the_items_is_raised():
    with pytest.raises(ZeroDivisionError):
        outcomes(lambda: abs, (1 / n for n in range(-2000, 1)), jobs=1)
    with pytest.raises(InputError, match="cannot be sent"):
        outcomes(lambda: id, [1, threading.Lock()], jobs=1)


def test_endless_items_are_read_a_little_ahead_and_only_by_the_callers_thread():
    readers = collections.Counter()

    def endless():
        for item in itertools.count():
            readers[threading.current_thread()] += 1
            yield item

    received = 0
    with contextlib.closing(run_batch(lambda: abs, endless(), jobs=2)) as batch:
        while received < 30_000:
            received += len(next(batch))
            assert readers.total() - received < 20_000
    assert list(readers) == [threading.current_thread()]


def test_results_do_not_wait_for_a_stuck_neighbour_and_closing_stops_it(monkeypatch):
    monkeypatch.setenv("OVUA_ENGINE_TIMEOUT", "600")
    with contextlib.closing(run_batch(lambda: time.sleep, [0] + [600] * 50, jobs=2)) as batch:
        assert next(batch) == [(0, None)]


@pytest.mark.parametrize(("jobs", "count", "most"), [(8, 0, 0), (8, 2, 2), (None, 20, 1)])
def test_no_more_workers_start_than_the_work_needs(monkeypatch, jobs, count, most):
    started = []
    monkeypatch.setattr("ovua_feeder.runner.local.usable_cores", lambda: 64)
    monkeypatch.setattr("ovua_feeder.runner.local.Worker", lambda: started.append(1) or Worker())
    assert len(outcomes(lambda: abs, range(count), jobs=jobs)) == count
    assert len(started) == most


def test_slow_items_bring_in_the_other_cores(monkeypatch):
    monkeypatch.setattr("ovua_feeder.runner.local.usable_cores", lambda: 2)
    pids = set()
    batch = run_batch(lambda: lambda _: time.sleep(0.1) or os.getpid(), range(200))
    with contextlib.closing(batch):
        while len(pids) < 2:
            pids.update(pid for _, pid in next(batch))
    assert os.getpid() not in pids


def test_the_first_worker_is_used_and_stays_the_callers():
    with Worker() as first:
        pid = first.call(os.getpid)
        for _ in range(2):
            found = outcomes(lambda: lambda _: os.getpid(), range(5), jobs=1, first=first)
            assert set(found.values()) == {pid}
        assert first.call(os.getpid) == pid


def test_a_first_worker_that_died_while_idle_is_replaced(scratch_root):
    with Worker() as first:
        first.call(lambda: threading.Timer(0.01, os._exit, [1]).start())
        process = pytest.importorskip("psutil").Process(first.pid)
        wait_until(lambda: not process.is_running() or process.status() == "zombie")
        assert outcomes(lambda: abs, [-1], first=first) == {-1: 1}


def test_zero_jobs_are_refused():
    with pytest.raises(InputError, match="1 or more"):
        run_batch(lambda: abs, [], jobs=0)


def filled(count, item_s):
    backlog = Backlog(range(count), chunk_s=0.5)
    backlog.settle([None], 1, item_s)
    while backlog.shortfall(2):
        backlog.add(backlog.read(2))
    return backlog


@pytest.mark.parametrize(("item_s", "size"), [(0.002, 250), (0.05, 10), (2, 1)])
def test_a_chunk_holds_about_the_chosen_time(item_s, size):
    assert filled(10**6, item_s).take(2) == list(range(size))


def test_chunks_shrink_to_single_items_at_the_end():
    backlog = filled(400, 0.002)
    sizes = [len(chunk) for chunk in iter(lambda: backlog.take(2), [])]
    assert (sum(sizes), sizes[0], sizes[-1]) == (400, 100, 1)
    assert sizes == sorted(sizes, reverse=True)


def test_what_a_worker_did_not_reach_goes_out_next():
    backlog = filled(1000, 0.05)
    backlog.settle(backlog.take(2), 3, 0.15)
    assert backlog.take(2) == list(range(3, 13))


def test_a_containers_quota_limits_the_cores(tmp_path):
    unlimited = usable_cores(tmp_path)
    (tmp_path / "cpu.max").write_text("max 100000\n")
    assert usable_cores(tmp_path) == unlimited
    (tmp_path / "cpu.max").write_text("50000 100000\n")
    assert usable_cores(tmp_path) == 1

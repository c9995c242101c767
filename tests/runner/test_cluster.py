"""Batches on a real Dask scheduler whose workers cannot import this file."""

import contextlib
import importlib
import itertools
import os
import pickle
import socket
import subprocess
import sys
import time

import pytest
from cluster_support import running_cluster, wait_until

from ovua_feeder.errors import InputError, SolveError
from ovua_feeder.runner import pickling, remote
from ovua_feeder.runner.batch import Failure, run_batch

distributed = pytest.importorskip("distributed")
psutil = pytest.importorskip("psutil")


@pytest.fixture(scope="module")
def cluster(tmp_path_factory):
    with running_cluster(tmp_path_factory.mktemp("dask")) as running:
        yield running


def outcomes(setup, items, cluster):
    return dict(itertools.chain.from_iterable(run_batch(setup, items, scheduler=cluster.address)))


def test_the_test_cluster_listens_on_loopback_only(cluster):
    for process in (cluster.scheduler, *cluster.workers):
        sockets = psutil.Process(process.pid).net_connections()
        assert {each.laddr.ip for each in sockets if each.status == "LISTEN"} == {"127.0.0.1"}


def test_a_large_model_and_the_users_own_module_reach_the_workers(cluster, tmp_path, monkeypatch):
    (tmp_path / "own_strategy.py").write_text("class Own:\n    def run(self, x): return 2 * x")
    monkeypatch.syspath_prepend(tmp_path)
    own = importlib.import_module("own_strategy").Own()
    model = os.urandom(12_000_000)
    found = outcomes(lambda: lambda item: (own.run(item), model[item]), range(20), cluster)
    assert found == {n: (2 * n, model[n]) for n in range(20)}
    with pytest.raises(ValueError, match="No clients"):  # ours never became the user's default
        distributed.default_client()


def test_a_crash_or_hang_fails_its_item_and_spares_the_dask_worker(cluster, monkeypatch):
    monkeypatch.setenv("OVUA_ENGINE_TIMEOUT", "1")

    def handle(item):
        if item == 3:
            os._exit(1)
        return time.sleep(600) if item == 11 else item

    found = outcomes(lambda: handle, range(20), cluster)
    assert {n: out.code if isinstance(out, Failure) else out for n, out in found.items()} == {
        n: n for n in range(20)
    } | {3: "engine-died", 11: "engine-hung"}
    assert [worker.poll() for worker in cluster.workers] == [None, None]


def test_an_error_in_setup_is_raised(cluster):
    def setup():
        raise InputError("bad-model", "The model is wrong.")

    with pytest.raises(InputError, match="The model is wrong"):
        outcomes(setup, range(20), cluster)


def test_closing_the_batch_ends_the_engines_on_the_cluster(cluster, monkeypatch):
    monkeypatch.setenv("OVUA_ENGINE_TIMEOUT", "600")

    def setup():  # each engine finishes one chunk, and sticks in the next
        naps = iter([0.6, 600])
        return lambda _: time.sleep(next(naps))

    with contextlib.closing(run_batch(setup, range(50), scheduler=cluster.address)) as batch:
        assert next(batch)
        assert cluster.scratch_folders()
    wait_until(lambda: not cluster.scratch_folders(), 30)


def test_a_script_that_abandons_its_batch_exits_quietly(cluster):
    script = (
        "from ovua_feeder.runner.batch import run_batch\n"
        f"batch = run_batch(lambda: abs, range(10**9), scheduler={cluster.address!r})\n"
        "next(batch)"
    )
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, timeout=60)
    assert (done.returncode, done.stderr) == (0, b"")
    wait_until(lambda: not cluster.scratch_folders(), 30)


def test_losing_a_dask_worker_loses_no_item(tmp_path, monkeypatch):
    # The harder case, in which Dask gives up on the lost tasks instead of running them again.
    monkeypatch.setenv("DASK_DISTRIBUTED__SCHEDULER__ALLOWED_FAILURES", "0")

    def setup():
        return lambda item: time.sleep(0.002) or (item**2, os.getpid())

    pairs, engines, killed = [], set(), False

    def items():  # plenty remain at the kill, however slowly the workers start
        serial = itertools.count()
        yield from itertools.takewhile(lambda _: not killed, serial)

    with running_cluster(tmp_path) as cluster:
        for group in run_batch(setup, items(), scheduler=cluster.address):
            pairs += group
            engines.update(pid for _, (_, pid) in group)
            if len(engines) == 2 and not killed:
                cluster.kill_worker()
                killed, done_before = True, len(pairs)
        wait_until(lambda: not cluster.scratch_folders(), 30)
    assert sorted((n, square) for n, (square, _) in pairs) == [(n, n**2) for n in range(len(pairs))]
    assert len(pairs) > done_before + 200
    assert len(engines) == 2  # each Dask worker kept one engine process for all of its tasks


def test_a_scheduler_without_workers_and_then_its_loss_are_explained(tmp_path, monkeypatch):
    with running_cluster(tmp_path, workers=0) as cluster:
        monkeypatch.setenv("OVUA_CLUSTER_WAIT", "0.1")
        with pytest.raises(SolveError, match="no workers"):
            outcomes(lambda: abs, range(5), cluster)

        def items():
            cluster.scheduler.kill()
            yield 1

        monkeypatch.delenv("OVUA_CLUSTER_WAIT")
        with pytest.raises(SolveError, match="Lost the Dask scheduler"):
            outcomes(lambda: abs, items(), cluster)


@pytest.mark.parametrize("form", ["tcp://127.0.0.1:{}", "nonsense://127.0.0.1:{}", ""])
def test_an_unreachable_scheduler_is_explained(monkeypatch, form):
    monkeypatch.setattr("ovua_feeder.runner.cluster.CONNECT_S", 0.2)
    with socket.socket() as deaf:
        deaf.bind(("127.0.0.1", 0))
        with pytest.raises(InputError, match="Cannot reach a Dask scheduler"):
            list(run_batch(lambda: abs, [1], scheduler=form.format(deaf.getsockname()[1])))


def test_a_missing_extra_says_how_to_install_it(monkeypatch):
    monkeypatch.setitem(sys.modules, "distributed", None)
    with pytest.raises(InputError, match=r'pip install "\.\[cluster\]"'):
        run_batch(lambda: abs, [1], scheduler="never-contacted")


def chunk(batch_id, versions):
    setup, items = pickling.dumps(lambda: abs), pickling.dumps([-1])
    return pickle.loads(remote.run_chunk(batch_id, setup, items, 1, 60, versions))


def test_a_dask_worker_with_another_version_refuses():
    assert chunk("old", "ovua-feeder 0.0 on Python 3.11").code == "cluster-version"


def test_the_engine_of_a_vanished_client_expires(monkeypatch, scratch_root):
    monkeypatch.setattr(remote, "IDLE_S", 0)
    ((outcome, _),) = chunk("abandoned", remote.versions())
    assert outcome == 1
    wait_until(lambda: not list(scratch_root.glob("ovua-*")), 30)


def test_a_port_that_is_not_the_scheduler_s_gets_a_prompt_message(monkeypatch):
    monkeypatch.setattr("ovua_feeder.runner.cluster._GREETING_S", 0.2)
    with socket.create_server(("127.0.0.1", 0)) as silent:
        for scheme in ("tcp", "http"):
            address = f"{scheme}://127.0.0.1:{silent.getsockname()[1]}"
            with pytest.raises(InputError, match="dashboard"):
                list(run_batch(lambda: abs, [1], scheduler=address))


def test_another_version_of_dask_is_refused(cluster, monkeypatch):
    monkeypatch.setattr("ovua_feeder.runner.cluster.version", lambda _: "1.0")
    with pytest.raises(
        InputError, match=f"The scheduler runs Dask distributed {distributed.__version__}"
    ):
        outcomes(lambda: abs, [1], cluster)

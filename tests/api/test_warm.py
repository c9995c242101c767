"""Calls share a worker, and cannot tell."""

import os
import signal
import subprocess
import sys

import psutil
import pytest
from plain_opendss import Plain
from small_models import RADIAL, write

import ovua_feeder
from ovua_feeder import InputError, Inverter
from ovua_feeder.runner import warm


def idle_pid():
    (idle,) = warm._idle
    return idle.worker.pid


def test_a_call_after_others_gives_what_a_first_call_gives():
    def figures():
        return ovua_feeder.study("rural", inverters=Inverter("t12", 300)).to_dict()

    warm.release()
    first, pid = figures(), idle_pid()
    ovua_feeder.study("rural", controls="optimise", load_scale=0.5)
    ovua_feeder.hosting("rural", sites="t12", controls="act", jobs=1)
    ovua_feeder.timeseries("street", steps=3)
    with pytest.raises(InputError):
        ovua_feeder.check("rural", monitor="nowhere")
    assert (figures(), idle_pid()) == (first, pid)


def test_a_changed_file_is_seen_though_its_size_and_time_are_not(tmp_path):
    master, part = write(tmp_path, RADIAL + "Redirect part.dss\n"), tmp_path / "part.dss"
    for kw in (100, 900):
        part.write_text(f"Edit Load.farm kw={kw}\n")
        os.utime(part, (1e9, 1e9))
        expected = Plain.settled(master).worst_vuf()
        assert ovua_feeder.check(master).worst_vuf_pct == pytest.approx(expected, abs=1e-3)
    part.unlink()
    with pytest.raises(InputError, match=r"part\.dss"):
        ovua_feeder.check(master)


def test_a_worker_that_dies_while_it_waits_costs_nothing():
    expected = ovua_feeder.check("ieee13").worst_vuf_pct
    os.kill(idle_pid(), signal.SIGKILL)
    assert ovua_feeder.check("ieee13").worst_vuf_pct == expected


def test_a_worker_that_ran_the_user_s_code_is_not_kept():
    ovua_feeder.study("ieee13", strategy=lambda problem: 0j * problem.kva)
    assert not warm._idle


def test_nothing_outlives_the_interpreter():
    code = "import ovua_feeder as o; from ovua_feeder.runner import warm; o.check('ieee13'); "
    command = [sys.executable, "-c", code + "print(warm._idle[0].worker.pid)"]
    assert not psutil.pid_exists(int(subprocess.check_output(command)))

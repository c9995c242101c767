"""Studies run in the tests' own process, and the trial of their replays in plain OpenDSS."""

import tempfile
from pathlib import Path

import numpy as np
import pytest
from plain_opendss import Plain
from planning_support import no_workers

import ovua_feeder


def study(feeder, inverters=None, **choices):
    return _run("study", feeder, inverters, **choices)


def check(feeder, inverters=(), **choices):
    return _run("check", feeder, inverters, **choices)


def thevenin(feeder, inverters=None, **choices):
    return _run("thevenin", feeder, inverters, **choices)


def codes(result):
    return {notice.code for notice in result.warnings}


def phasors(result, field):
    return np.array([complex(*each[field]) for each in result["inverters"]])


def replay(result, when="after"):
    """Plain OpenDSS after running the result's replay from a folder that it has never been in."""
    with tempfile.TemporaryDirectory(prefix="moved ") as folder:
        for name, content in result._record.files.items():
            (Path(folder) / name.removeprefix("replay/")).write_bytes(content)
        plain = Plain(Path(folder) / f"{when}.dss")
    assert plain.solved
    return plain


def confirmed(result, inverters=None, backward=()):
    """Assert that the replay gives the reported figures, within each inverter's limits.

    Power is held to `inverters`, if they are given. Returns plain OpenDSS in the state after.
    """
    plain, normal = replay(result), result["event"] == "normal operation"
    again = plain.worst_vuf(result["monitored"], backward)
    assert again == pytest.approx(result.after_vuf_pct, abs=1e-4)
    injections = plain.injections()
    for found, row in zip(injections, result["inverters"], strict=True):
        assert found.bus == row["bus"]
        assert abs(found.amps.sum()) < 1e-6 * (1 + np.abs(found.amps).max())
        assert np.abs(found.amps) == pytest.approx([row[f"i{p}_amps"] for p in "abc"], abs=1e-4)
        assert found.peak_pu(row["kva"]) == pytest.approx(row["peak_phase_pu"], abs=1e-6)
        assert row["peak_phase_pu"] <= row["limit_pu"] + 1e-5
        assert found.kva_out.real == pytest.approx(row["p_kw"], abs=2e-4 * row["kva"])
    for found, inverter in zip(injections, inverters or (), strict=bool(inverters)):
        assert found.peak_pu(inverter.kva) <= (1 if normal else inverter.imax_pu) + 1e-5
        spare = 1e-3 * inverter.kva + (0 if normal else inverter.storage_kw)
        assert (inverter.kw if normal else 0) - spare <= found.kva_out.real <= inverter.kw + spare
    return plain


def _run(name, feeder, inverters, **choices):
    with no_workers():
        return getattr(ovua_feeder, name)(feeder, inverters=inverters, **choices)

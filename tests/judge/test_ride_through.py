"""Ride-through in studies and sweeps, against EPRI's OpenDER at plain OpenDSS's voltages."""

from dataclasses import replace

import numpy as np
import pytest
from in_process import codes, confirmed, study
from plain_opendss import Plain
from planning_support import sweep
from small_models import RADIAL, write

from ovua_feeder import Inverter
from ovua_feeder.inputs.events import FAULT_TYPES

opender = pytest.importorskip("opender")

SETTINGS = {"k2": 40, "k2_lead_deg": 120, "k2_tau_s": 0.3}
FLEET = [
    Inverter(bus, 300, name=f"{bus}_{category}", ride_through=category, **SETTINGS)
    for bus in ("grid", "mid", "far")
    for category in ("cat2", "cat3")
]


def of_opender(category, volts_pu):
    """Whether it ceases at once, and the seconds until it trips."""
    der, opender.DER.t_s = opender.DER_PV(), 0.04
    der.der_file.NP_ABNORMAL_OP_CAT = {"cat2": "CAT_II", "cat3": "CAT_III"}[category]
    der.update_der_input(v_pu=1, f=60, p_dc_pu=0.5)
    der.run()
    der.update_der_input(v_pu=np.abs(volts_pu).tolist(), theta=np.angle(volts_pu).tolist())
    der.run()
    ceases = der.der_status in ("Momentary Cessation", "Cease to Energize")
    for step in range(2, 560 * (der.der_status != "Continuous Operation")):
        der.run()
        if der.der_status == "Trip":
            return ceases, 0.04 * step
    return ceases, None


@pytest.mark.parametrize("phases", FAULT_TYPES)
def test_who_ceases_and_when_each_trips_is_as_in_opender(phases, tmp_path):
    random, master = np.random.default_rng(FAULT_TYPES.index(phases)), write(tmp_path, RADIAL)
    fault = f"{random.choice(['mid', 'far'])}:{phases}:{10 ** random.uniform(-2, 0.8):.3f}"
    plain = Plain.settled(master)
    plain.fault(fault)
    rows = study(master, FLEET, fault=fault, strategy="none")["inverters"]
    for row, each in zip(rows, FLEET, strict=True):
        ceases, seconds = of_opender(each.ride_through, plain.phases([each.bus])[0] / 11e3 * 3**0.5)
        assert row["ceased"] == ceases
        assert row["trips_in_s"] == (seconds and pytest.approx(seconds, abs=0.09))


@pytest.mark.parametrize("strategy", ["coordinated", "joint", "ovua", "grid-code", "local"])
def test_one_that_ceases_gives_nothing_and_the_rest_do_as_without_it(strategy, tmp_path):
    master, given = write(tmp_path, RADIAL), {"fault": "far:bc:1", "strategy": strategy}
    result = study(master, FLEET, **given)
    confirmed(result)
    ceased = [row["ceased"] for row in result["inverters"]]
    assert 0 < sum(ceased) < len(FLEET)
    assert all(row["peak_phase_pu"] == 0 for row in result["inverters"] if row["ceased"])
    left = [
        replace(it, ride_through="always") for it, off in zip(FLEET, ceased, strict=True) if not off
    ]
    alone = study(master, left, monitor=result["monitored"], **given)
    assert result.after_vuf_pct == pytest.approx(alone.after_vuf_pct, abs=0.01)
    assert {"ceased", "trips-later"} <= codes(result)
    faults = {"inverters": FLEET, "buses": "far", "faults": "bc", "ohms": 1, "strategy": strategy}
    for screen, within in ((False, 1e-3), (True, 0.02)):
        (row,) = sweep(master, screen=screen, **faults).scenarios.to_dict("records")
        assert row["vuf_after_pct"] == pytest.approx(result.after_vuf_pct, rel=within)
        assert row["ceased_inverters"].split(", ") == [
            each.name for each, off in zip(FLEET, ceased, strict=True) if off
        ]


def test_a_dynamic_sweep_judges_what_the_simulation_ends_at(tmp_path):
    """Category II rides through 0.3 to 0.45 pu, but for only 0.16 s."""
    fleet = [Inverter("far", 3000, ride_through="cat2", storage_kw=3000)]
    faults = {"buses": "far", "faults": "bcg", "ohms": 2.5, "strategy": "coordinated"}
    result = sweep(write(tmp_path, RADIAL), inverters=fleet, dynamic=True, **faults)
    (row,), (run,) = result.scenarios.to_dict("records"), result["strategies"]
    assert (row["ceased"], row["trips_in_s"], row["verdict"]) == (0, 0.16, "tripped")
    assert row["vuf_after_pct"] < 0.9 * row["vuf_before_pct"]
    assert run["worst"][0]["vuf_judged_pct"] == pytest.approx(row["vuf_before_pct"], rel=1e-3)
    assert f"the worst left is {row['vuf_dynamic_pct']:.2f}%" in result.headline

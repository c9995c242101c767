"""Ways in which OpenDSS gives a wrong answer with no error, and that the core is not misled."""

import numpy as np
import pytest
from fleets import feeder_of
from in_process import check, confirmed, study
from plain_opendss import Plain
from small_models import KINDS, PAIR, RADIAL, REGULATED, write

from ovua_feeder import InputError, Inverter, SolveError


def assert_same_volts(feeder, v, plain):
    expected, buses = plain.volts(), feeder.network.buses
    found = {
        f"{name}.{number}": v[node]
        for name, nodes in zip(buses.names, buses.nodes, strict=True)
        for number, node in nodes.items()
    }
    assert found == pytest.approx(expected, abs=1e-3)


def test_phases_are_read_by_node_number_and_not_in_the_engines_order(tmp_path):
    master = write(tmp_path, KINDS["rolled phases"].text)
    plain, feeder = Plain.settled(master), feeder_of(master)
    assert [name.lower() for name in plain.dss.Circuit.YNodeOrder()] != sorted(
        plain.volts(), key=lambda name: (("grid", "mid", "far").index(name[:-2]), name)
    )
    assert_same_volts(feeder, feeder.case().before.v, plain)


@pytest.mark.parametrize("model", range(1, 8))
def test_every_load_model_follows_the_engine_deep_into_a_fault(model, tmp_path):
    master = write(tmp_path, RADIAL.replace("kw=450", f"kw=450 model={model}"))
    plain = Plain.settled(master)
    plain.fault("mid:ag:2")
    assert check(master, fault="mid:ag:2").worst_vuf_pct == pytest.approx(
        plain.worst_vuf(), abs=1e-4
    )


def test_a_moved_tap_reaches_the_matrix_that_the_iteration_uses(tmp_path):
    master = write(tmp_path, REGULATED)
    plain, feeder = Plain.settled(master), feeder_of(master)
    case = feeder.case()
    feeder.set_taps(np.array([1.0, 1.05, 0.95]))
    for phase, tap in zip("abc", (1.0, 1.05, 0.95), strict=True):
        plain.run(f"Edit Transformer.reg{phase} wdg=2 tap={tap}")
    plain.solve()
    assert_same_volts(feeder, case.unsupported().v, plain)


def test_a_flow_that_has_no_solution_raises(tmp_path):
    feeder = feeder_of(write(tmp_path, RADIAL), [Inverter("far", 100)])
    with pytest.raises(SolveError):
        feeder.case().solve(lambda voltages: feeder.fleet.vector(-1e5 / voltages[:1].conj()))


def test_inverters_inject_at_fifty_hertz_after_a_model_at_sixty_and_back(tmp_path):
    """An Isource at another frequency injects nothing, and the default survives Clear."""
    for text, hertz in ((RADIAL, 60), (KINDS["fifty hertz"].text, 50), (RADIAL, 60)):
        result = study(write(tmp_path, text), PAIR)
        assert confirmed(result, PAIR).dss.Solution.Frequency() == hertz
        assert result["replay_confirmed"]


def test_the_models_own_current_source_counts_once(tmp_path):
    text = REGULATED + "New Isource.theirs phases=1 bus1=far.2 amps=20 angle=-100\n"
    master = write(tmp_path, text)
    assert check(master).worst_vuf_pct == pytest.approx(Plain.settled(master).worst_vuf(), abs=1e-5)
    confirmed(study(master, PAIR, controls="act"), PAIR)
    with pytest.raises(InputError, match="ovua_"):
        study(write(tmp_path, text.replace("theirs", "ovua_1")), PAIR)

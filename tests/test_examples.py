"""The bundled feeders, run in plain OpenDSS."""

import numpy as np
import opendssdirect
import pytest

from ovua_feeder.inputs.examples import examples
from ovua_feeder.storage.user_tables.inputs import read_inverters
from support import SHARED, needs_shared, public_feeder

A = np.exp(2j * np.pi / 3)
EXAMPLES = {example.name: example for example in examples()}


def solve(master):
    opendssdirect.Basic.AllowChangeDir(False)
    dss = opendssdirect.NewContext()
    dss.Text.Command(f'Redirect "{master}"')
    dss.Text.Command("Set Tolerance=1e-8 MaxIterations=100")
    dss.Solution.Solve()
    assert dss.Solution.Converged()
    return dss


def voltages(dss):
    """Each bus's phase-to-neutral phasors in per unit, by node."""
    found = {}
    for bus in dss.Circuit.AllBusNames():
        dss.Circuit.SetActiveBus(bus)
        nodes = dict(zip(dss.Bus.Nodes(), np.array(dss.Bus.PuVoltage()).view(complex), strict=True))
        neutral = nodes.pop(4, 0)
        found[bus] = {node: phasor - neutral for node, phasor in nodes.items()}
    return found


def unbalance(dss):
    """100·V2/|V1| at each three-phase bus."""
    return {
        bus: 100 * (v[1] + A**2 * v[2] + A * v[3]) / abs(v[1] + A * v[2] + A**2 * v[3])
        for bus, v in voltages(dss).items()
        if len(v) == 3
    }


def worst_vuf(dss):
    return max(map(abs, unbalance(dss).values()))


def within(dss, low, high):
    return all(low < abs(v) < high for nodes in voltages(dss).values() for v in nodes.values())


def test_four_examples_are_found_each_with_a_sentence():
    assert list(EXAMPLES) == ["ieee13", "paper", "rural", "street"]
    for example in EXAMPLES.values():
        assert example.description[0].isupper() and example.description.endswith(".")


@pytest.mark.parametrize("name", EXAMPLES)
def test_inverters_are_at_three_phase_buses_and_every_bus_has_its_own_place(name):
    dss = solve(EXAMPLES[name].master)
    inverters, notices = read_inverters(EXAMPLES[name].inverters)
    assert not notices
    assert {inverter.bus for inverter in inverters} <= set(unbalance(dss))
    places = set()
    for bus in dss.Circuit.AllBusNames():
        dss.Circuit.SetActiveBus(bus)
        assert dss.Bus.Coorddefined()
        places.add((dss.Bus.X(), dss.Bus.Y()))
    assert len(places) == dss.Circuit.NumBuses()


def test_paper_has_the_papers_impedance():
    dss = solve(EXAMPLES["paper"].master)
    dss.Circuit.SetActiveElement("Vsource.source")
    admittance = np.array(dss.CktElement.YPrim()).view(complex).reshape(6, 6)[:3, :3]
    z_ohm = 0.1 * 25e3**2 / 250e3 * (2 + 1j) / 5**0.5
    np.testing.assert_allclose(np.linalg.inv(admittance), z_ohm * np.eye(3), atol=1e-3)


def test_ieee13_has_the_public_models_worst_vuf():
    assert worst_vuf(solve(EXAMPLES["ieee13"].master)) == pytest.approx(1.901, abs=0.002)


@needs_shared
@pytest.mark.parametrize("name", ["paper", "ieee13"])
def test_voltages_are_those_of_the_reference_model(name):
    reference = SHARED / "cases" / "paper_grid.dss" if name == "paper" else public_feeder(name)
    ours, theirs = voltages(solve(EXAMPLES[name].master)), voltages(solve(reference))
    assert ours.keys() == theirs.keys()
    for bus, nodes in theirs.items():
        assert ours[bus] == pytest.approx(nodes, abs=1e-4)


def test_rural_is_over_the_vuf_limit_and_otherwise_healthy():
    dss = solve(EXAMPLES["rural"].master)
    assert dss.Circuit.NumBuses() == 50
    assert 2.3 < worst_vuf(dss) < 3.2
    assert within(dss, 0.97, 1.035)
    assert max(dss.PDElements.AllPctNorm()) < 90


def test_rural_inverters_can_bring_it_well_under_the_limit():
    dss = solve(EXAMPLES["rural"].master)
    dss.Text.Command("Set ControlMode=Off")
    inverters, _ = read_inverters(EXAMPLES["rural"].inverters)
    before = unbalance(dss)
    for inverter in inverters:
        # A sixth of the rated current, leading V2 by 180° less the lines' angle of about 65°.
        assert inverter.kw / inverter.kva + 1 / 6 <= 1
        amps = inverter.kva / 6 / (3**0.5 * 12.47)
        angle = np.angle(before[inverter.bus], deg=True) + 115
        dss.Text.Command(
            f"New Isource.{inverter.name} bus1={inverter.bus} amps={amps} angle={angle} "
            "sequence=neg"
        )
    dss.Solution.Solve()
    assert worst_vuf(dss) < 1.3
    assert within(dss, 0.95, 1.05)


def test_street_is_four_wire_at_50_hz_with_a_neutral_that_moves():
    dss = solve(EXAMPLES["street"].master)
    assert dss.Solution.Frequency() == 50
    assert 0.8 < worst_vuf(dss) < 2
    assert within(dss, 0.96, 1.04)
    dss.Circuit.SetActiveBus("road10")
    assert dss.Bus.Nodes() == [1, 2, 3, 4]
    assert abs(np.array(dss.Bus.Voltages()).view(complex)[3]) > 1


@pytest.mark.parametrize(("name", "step", "steps"), [("rural", "1h", 24), ("street", "10m", 144)])
def test_a_whole_day_solves_and_its_unbalance_varies(name, step, steps):
    dss = solve(EXAMPLES[name].master)
    dss.Text.Command(f"Set Mode=daily StepSize={step} Number=1")
    worst = []
    for _ in range(steps):
        dss.Solution.Solve()
        assert dss.Solution.Converged() and within(dss, 0.9, 1.06)
        worst.append(worst_vuf(dss))
    assert max(worst) > 2 * min(worst)

"""Every linear response and slope, against central differences of the power flow itself."""

import numpy as np
import pytest
from fleets import feeder_of
from mixed_fleets import MIXED
from small_models import KINDS, PAIR, REGULATED, write

from ovua_feeder.devices.fleet import Freedom
from ovua_feeder.grid.powerflow.adjoint import AdjointResponse
from ovua_feeder.grid.powerflow.measurements import loadings_of, voltages_of, zero_sequence_of
from ovua_feeder.grid.powerflow.plant import Plant
from ovua_feeder.grid.powerflow.responses import PassiveResponse, QuickResponse, exact_response
from ovua_feeder.grid.wiring.sites import site_pairs
from ovua_feeder.inputs.events import Event, Fault, Sag
from ovua_feeder.inputs.options import StudyOptions
from ovua_feeder.judge.problems import problem_of
from ovua_feeder.optimise.solvers.fault_model import FaultLinearModel
from ovua_feeder.optimise.variables import DecisionVariables

NETWORKS = {name: (kind.text, kind.bases, kind.inverters) for name, kind in KINDS.items()}
NETWORKS["regulated"] = (REGULATED, "11", PAIR)
NETWORKS |= {
    f"mixed {name}": (each.text, each.bases, each.inverters) for name, each in MIXED.items()
}
STEP = 1e-2
"""In normal operation: well above the power flow's tolerance, for a small unit too."""
EVENTS = [Event(Fault("far", "bg", 20)), Event(Fault("mid", "ca", 1)), Event(sag=Sag(0.8, 0.1, 40))]


def problem_on(name, folder, event=None):
    text, bases, inverters = NETWORKS[name]
    feeder = feeder_of(write(folder, text, bases), inverters)
    return problem_of(feeder, StudyOptions(event=event or Event(), monitor="all"))


def differences(function, at, step=1e-3):
    """A column for each input."""
    moves = step * np.eye(len(at))
    return np.array([(function(at + m) - function(at - m)) / (2 * step) for m in moves]).T


def assert_close(slopes, measured, within=1e-3):
    """Each column to `within` of its own largest entry."""
    scale = np.abs(measured).max(axis=0)
    assert scale.max() > 0
    assert (np.abs(slopes - measured) <= within * scale + 1e-5 * scale.max()).all()


@pytest.mark.parametrize("name", NETWORKS)
def test_the_response_to_currents_taps_and_a_plant(name, tmp_path):
    problem = problem_on(name, tmp_path)
    plant = Plant(site_pairs(problem.network, "far.2"), 100.0, 0.2)
    variables = DecisionVariables(problem, Freedom.ALL, taps=True, plant=plant)
    u = variables.at(problem.before, 0.5).u
    u[variables.currents] = np.random.default_rng(1).uniform(-0.1, 0.1, variables.currents.stop)
    point = variables.evaluate(u, problem.before.flow.v)
    response, v = variables.linearise(point), point.state.flow.v
    network = problem.network
    for each in (problem.monitoring.unbalance, voltages_of(network), loadings_of(network)):
        variables.case(u)
        slopes = response.of(each)
        measured = differences(
            lambda at, m=each: m.read(variables.evaluate(at, v).state.flow.v), u, STEP
        )
        assert_close(slopes, measured)


@pytest.mark.parametrize("name", ["mixed explicit neutral", "mixed centre tap", "mixed regulated"])
def test_the_adjoint_response_of_a_large_fleet(name, tmp_path, monkeypatch):
    monkeypatch.setattr("ovua_feeder.optimise.variables.DENSE_VARIABLES", 0)
    problem = problem_on(name, tmp_path)
    network, random = problem.network, np.random.default_rng(3)
    plant = Plant(site_pairs(network, "far.2"), 100.0, 0.2)
    variables = DecisionVariables(problem, Freedom.ALL, taps=True, plant=plant)
    u = variables.at(problem.before, 0.5).u
    u[variables.currents] = random.uniform(-0.1, 0.1, variables.currents.stop)
    point = variables.evaluate(u, problem.before.flow.v)
    response, v = variables.linearise(point), point.state.flow.v
    assert isinstance(response, AdjointResponse)
    for each in (zero_sequence_of(network), voltages_of(network), loadings_of(network)):
        variables.case(u)
        items, step = np.arange(len(each.owner_of)), random.standard_normal(len(u))
        slopes, change = response.rows(each, items), response.change(each, step)
        measured = differences(
            lambda at, m=each: m.read(variables.evaluate(at, v).state.flow.v), u, STEP
        )
        assert_close(slopes.reshape(-1, len(u)), measured[each.rows_of(items).ravel()])
        assert_close(change[:, None], measured @ step[:, None])


@pytest.mark.parametrize("name", ["explicit neutral", "mixed explicit neutral"])
def test_the_slope_of_each_conductors_current(name, tmp_path):
    """It is taken at fixed voltages, so it leaves out the few percent that they move the output."""
    problem = problem_on(name, tmp_path)
    variables = DecisionVariables(problem, Freedom.ALL)
    point = variables.at(problem.before)

    def currents(u):
        return variables.conductor_currents(variables.evaluate(u, point.state.flow.v))[0]

    own = problem.fleet.three_phase[variables.owner]  # The others have bounds in place of cones.
    slopes, measured = variables.conductor_currents(point)[1], differences(currents, point.u)
    assert_close(slopes[:, own], measured[:, own], 0.02)


def readings_for(problem, free):
    def readings(x):
        currents = problem.fleet.idle()
        currents[free.index] = x.view(complex)
        return problem.solve(currents).readings

    return readings


@pytest.mark.parametrize("event", EVENTS, ids=str)
@pytest.mark.parametrize(
    "name", ["radial", "delta", "explicit neutral", "two sources", "mixed explicit neutral"]
)
def test_the_exact_response_in_an_event(name, event, tmp_path):
    problem = problem_on(name, tmp_path, event)
    free = problem.fleet.free(Freedom.ALL)
    slopes = exact_response(problem.case, problem.before.flow, free).of(problem.monitoring)
    assert_close(slopes, differences(readings_for(problem, free), np.zeros(slopes.shape[1])))


@pytest.mark.parametrize("event", EVENTS, ids=str)
def test_the_responses_from_y_are_exact_where_loads_are_admittances(event, tmp_path):
    text = KINDS["radial"].text + "BatchEdit Load..* model=2\n"
    problem = problem_of(feeder_of(write(tmp_path, text), PAIR), StudyOptions(event=event))
    case, free = problem.case, problem.fleet.free(Freedom.ALL)
    x = np.zeros(2 * len(free.index))
    measured = differences(readings_for(problem, free), x)
    for response in (
        PassiveResponse(case, free),
        QuickResponse(case, free, problem.before.voltages),
    ):
        assert_close(response.of(problem.monitoring), measured)
        assert problem.monitoring.read(response.volts(x + 1)) == pytest.approx(
            measured.sum(1), abs=1e-5
        )


@pytest.mark.parametrize("freedom", Freedom)
@pytest.mark.parametrize("name", ["explicit neutral", "mixed explicit neutral"])
def test_the_slopes_of_power_and_unbalance_in_a_fault(name, freedom, tmp_path):
    problem = problem_on(name, tmp_path, EVENTS[0])
    response = problem.response(problem.before, freedom)
    model = FaultLinearModel(problem, freedom, response, problem.before)
    x = np.random.default_rng(2).uniform(-0.5, 0.5, response.shape[1])
    prices = np.linspace(-1, 2, len(model.inverters))
    assert_close(model.power_slope(x), differences(model.power, x))
    assert_close(
        model.power_curvature(prices), differences(lambda at: prices @ model.power_slope(at), x)
    )
    unbalance = problem.monitoring.unbalance
    rows = unbalance.rows_of(np.arange(len(unbalance.buses)))
    measured = differences(
        lambda at: unbalance.sizes(model.readings(at)[problem.monitoring.at_buses]), x
    )
    assert_close(unbalance.gradient(model.readings(x)[rows], response[rows]), measured)

"""The short cuts for deep faults, against the cone programs that they stand in for."""

import numpy as np
import pytest
from fleets import feeder_of

from ovua_feeder.devices.fleet import Freedom
from ovua_feeder.inputs.events import Event, Fault
from ovua_feeder.inputs.options import StudyOptions
from ovua_feeder.judge.problems import problem_of
from ovua_feeder.optimise.solvers import fault_corners
from ovua_feeder.optimise.solvers.fault_descent import FaultSolver
from ovua_feeder.optimise.solvers.fault_model import FaultLinearModel


@pytest.fixture(scope="module")
def descent_in():
    feeder = feeder_of("ieee13", None)

    def make(fault):
        problem = problem_of(feeder, StudyOptions(event=Event(Fault.parse(fault))))
        response = problem.quick_response(Freedom.I2)
        return FaultSolver(
            FaultLinearModel(problem, Freedom.I2, response, problem.before), rough=False
        )

    return make


@pytest.mark.parametrize("fault", ["680:ab:0.5", "671:bc:1", "632:cag:0.3"])
def test_in_a_deep_fault_they_agree_with_the_cone_program(descent_in, fault):
    descent = descent_in(fault)
    free = fault_corners.relaxed_optimum(descent.model, descent.tie)
    assert descent.step(free, relaxed=True).gain < descent.negligible(descent.cost(free))

    corner = descent.model.restore(free)
    step = descent.step(corner)
    assert step.gain < descent.negligible(descent.cost(corner))
    prices = fault_corners.corner_prices(descent.model, corner, descent.tie)
    assert prices == pytest.approx(step.prices, rel=0.05, abs=0.01)


def test_a_corner_on_the_harmful_side_is_no_optimum(descent_in):
    descent = descent_in("671:bc:1")
    harmful = descent.model.restore(-fault_corners.relaxed_optimum(descent.model, descent.tie))
    assert descent.cost(harmful) > descent.problem.before.worst_pct
    assert fault_corners.corner_prices(descent.model, harmful, descent.tie) is None


def test_in_a_mild_fault_full_current_would_overshoot_so_they_do_not_apply(descent_in):
    descent = descent_in("671:ag:10")
    assert np.abs(descent.step(np.zeros(6), relaxed=True).x.view(complex)).min() < 1
    assert fault_corners.relaxed_optimum(descent.model, descent.tie) is None

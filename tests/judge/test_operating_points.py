"""A spread of operating points as conditions, against plain OpenDSS and against the steps."""

import pytest
from plain_opendss import Plain
from small_models import RADIAL, REGULATED, write

from ovua_feeder.api.inputs import read_inputs
from ovua_feeder.grid.control.checkpoint import Checkpoint
from ovua_feeder.grid.engine import scoped_engines
from ovua_feeder.grid.feeder import Feeder
from ovua_feeder.inputs.options import Limits
from ovua_feeder.judge.evaluate import evaluate
from ovua_feeder.judge.operating_points import OperatingPoints
from ovua_feeder.judge.plan import Plan
from ovua_feeder.judge.steps import Steps

DAY = """\
New Loadshape.day npts=6 interval=4 mult=[.3 .4 .9 .6 1.2 .5]
New Loadshape.sun npts=6 interval=4 mult=[0 .3 1 .6 .1 0]
Edit Load.farm daily=day
New PVSystem.roof phases=1 bus1=far.1 kv=6.35 kva=300 pmpp=300 daily=sun
"""


@pytest.fixture(autouse=True)
def engines():
    with scoped_engines():
        yield


def worst_of_each(feeder, conditions):
    """The hours and the worst VUF of each state."""
    found = []

    def keep(state):
        found.append((state.when.hours, feeder.worst_vuf_pct(state.flow.v)))

    evaluate(feeder, Plan(), conditions, Limits(guards=()), each=keep)
    return found


@pytest.mark.parametrize("text", [RADIAL, REGULATED], ids=["radial", "regulated"])
def test_each_pattern_is_plain_opendss_s_and_is_reached_again_by_its_edits(
    text, tmp_path, monkeypatch
):
    monkeypatch.setattr(Checkpoint, "_build_again", lambda _: pytest.fail("It was built again."))
    master = write(tmp_path, text)
    feeder = Feeder(read_inputs(master, ()), disarmed=True)
    points, expected = OperatingPoints(feeder, None, 2, 0), []
    for point in (*points.tuned, *points.untried):
        plain = Plain.settled(master)
        plain.run(*point.pattern.commands if point.pattern else ())
        plain.release_controls()
        expected.append(plain.worst_vuf())
    for _visit in range(2):
        assert [it for _, it in worst_of_each(feeder, points)] == pytest.approx(expected, abs=1e-3)


def test_each_hour_has_its_own_output_as_in_a_run_through_the_steps(tmp_path):
    inputs = read_inputs(write(tmp_path, RADIAL + DAY), None)
    feeder = Feeder(inputs, needs_fleet=True, disarmed=True)
    assert feeder.fleet.names == ["roof"]
    by_step = dict(worst_of_each(feeder, Steps(feeder)))
    by_point = dict(worst_of_each(feeder, OperatingPoints(feeder, None, 3, 0)))
    assert by_point == pytest.approx(by_step, abs=1e-3)

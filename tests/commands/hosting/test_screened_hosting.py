"""`hosting --screen` against the search by power flow, and the shared linear model."""

import pytest
from in_process import codes
from planning_support import hosting
from small_models import KINDS, write

from ovua_feeder import InputError
from ovua_feeder.optimise.problems import hosting as problem


@pytest.mark.parametrize("kind", ["radial", "meshed", "delta"])
def test_estimates_are_marked_and_near(kind, tmp_path):
    master = write(tmp_path, KINDS[kind].text, KINDS[kind].bases)
    choices = {"inverters": [], "criteria": "vuf,voltage,thermal,deviation"}
    solved, screened = (hosting(master, screen=each, **choices) for each in (False, True))
    assert set(screened.hosting["status"]) == {"estimated"}
    assert ("by estimate" in screened.headline, "estimated" in codes(screened)) == (True, True)
    assert screened["power_flows"] == 0
    ratio = screened.hosting["kw_without"] / solved.hosting["kw_without"]
    assert ratio.median() == pytest.approx(1, abs=0.08)
    assert ratio.max() < 1.1


def test_the_lowest_are_verified_and_a_second_run_adds_to_them(tmp_path):
    sites = "t12,t12.1,t12.2,t10.3"
    solved = hosting("rural", sites=sites).hosting
    for count in (1, 2):
        result = hosting(
            "rural", sites=sites, screen=True, verify_worst=count, out=tmp_path, report=True
        )
        rows = result.hosting
        verified = rows[rows["status"] == "solved"]
        assert set(verified["site"]) == set(solved.nsmallest(count, "kw_with")["site"])
        assert verified["kw_with"].tolist() == solved["kw_with"][verified.index].tolist()
    assert (rows["kw_with"] / solved["kw_with"]).between(0.65, 1.1).all()


@pytest.mark.parametrize(
    "choices", [{"controls": "act"}, {"strategy": "ovua"}, {"verify_worst": -1}]
)
def test_what_cannot_be_estimated_is_refused(choices):
    with pytest.raises(InputError, match="--screen"):
        hosting("rural", sites="t12", **{"screen": True, **choices})


def test_a_search_from_the_shared_model_ends_where_the_exact_one_does(monkeypatch):
    sites = ["t12", "t12.1", "t10.3"]
    exact = hosting("rural", sites=sites).hosting["kw_with"].tolist()
    monkeypatch.setattr(problem, "_WORTH_SHARING", 0)
    shared, backward = (
        hosting("rural", sites=it).hosting["kw_with"] for it in (sites, sites[::-1])
    )
    assert shared.tolist() == pytest.approx(exact, rel=0.005)
    assert shared.tolist() == backward.tolist()[::-1]

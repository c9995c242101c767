"""The assembly of one strategy's run, or several, into a record."""

from dataclasses import dataclass

import pytest

from ovua_feeder import Notice, SolveError
from ovua_feeder.api.inputs import read_inputs
from ovua_feeder.commands.shared.runs import Run, assemble, attempt
from ovua_feeder.grid.feeder import Feeder
from ovua_feeder.results.summary import RunsSummary, RunSummary


@dataclass(frozen=True, kw_only=True)
class Tried(RunSummary):
    vuf_pct: float


@dataclass(frozen=True, kw_only=True)
class Compared(RunsSummary[Tried]):
    steps: int


def solves():
    tried = Tried(headline="It falls.", strategy="first", vuf_pct=1.5)
    return Run(tried, [Notice("curtailed", "Output is lost.")], {})


def diverges():
    raise SolveError("diverged", "No solution.")


@pytest.fixture
def assembled(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    feeder = Feeder(read_inputs("paper", None))

    def compare(runs):
        return f"{runs[0].strategy} does best."

    def summary(*strategies):
        runs = [attempt(each.__name__, each) for each in strategies]
        return assemble("study", feeder, runs, [], compare, kind=Compared, steps=4).summary

    return summary


def test_one_run_speaks_for_the_whole_result(assembled):
    found = assembled(solves).json
    assert (found["headline"], found["vuf_pct"], found["steps"]) == ("It falls.", 1.5, 4)
    assert [each["code"] for each in found["warnings"]] == ["curtailed"]
    assert "runs" not in found


def test_a_run_with_no_solution_stands_beside_the_others(assembled):
    found = assembled(diverges, solves)
    assert found.headline == "first does best. diverges has no solution."
    assert [run.strategy for run in (*found.solved, *found.unsolved)] == ["first", "diverges"]
    assert found.error.code == "diverged"
    assert [each.code for each in found.warnings] == ["failed"]
    assert [each.code for each in found.solved[0].warnings] == ["curtailed"]


def test_a_result_with_no_solved_run_is_an_error(assembled):
    with pytest.raises(SolveError, match="No solution"):
        assembled(diverges)

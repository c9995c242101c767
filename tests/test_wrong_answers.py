"""Ordinary constructions that are easy to misread, through the command line.

Each row of wrong/expected.csv is a command, a figure of its result, what an earlier release gave,
and the right answer from plain OpenDSS. That is a number with its tolerance, a bound such as
`<=0.3`, or words with `|` between them, which `!=` turns into those that are wrong.

A figure is `exit`, `warning:CODE`, a path into the JSON such as `remedies/name=taps/cost`, or
`FILE:PATH` for a file of the result folder.
"""

import contextlib
import csv
import json
import shlex

import pandas as pd
import pytest
from planning_support import no_workers

from ovua_cli.main import main
from support import ROOT, SHARED, needs_shared

FOLDER = ROOT / "tests" / "wrong"
ROWS_BY_COMMAND = {}
with (FOLDER / "expected.csv").open(newline="", encoding="utf-8") as stream:
    for each in csv.DictReader(stream):
        ROWS_BY_COMMAND.setdefault(each["arguments"], []).append(each)


def walk(found, path):
    for step in path.split("/"):
        if isinstance(found, dict):
            found = found[step]
        elif step == "count":
            found = len(found)
        elif "=" in step:
            column, _, wanted = step.partition("=")
            found = [row for row in found if row[column] == wanted][0]  # noqa: RUF015
        else:
            found = found[int(step)]
    return found


def figure_of(status, printed, out, figure):
    if figure == "exit":
        return status
    assert status in (0, 1), printed
    result, (where, _, path) = json.loads(printed), figure.rpartition(":")
    if where == "warning":
        return int(path in {notice["code"] for notice in result["warnings"]})
    if where.endswith(".csv"):
        result = pd.read_csv(out / where).to_dict("records")
    elif where:
        result = json.loads((out / where).read_text("utf-8"))
    return walk(result, path)


def assert_right(found, right, within):
    if right.startswith("<="):
        assert found <= float(right[2:])
    elif right.startswith(">="):
        assert found >= float(right[2:])
    elif right.startswith("!="):
        assert str(found) not in right[2:].split("|")
    elif not within:
        assert str(found) in right.split("|")
    elif within.endswith("%"):
        assert found == pytest.approx(float(right), rel=float(within[:-1]) / 100)
    else:
        assert found == pytest.approx(float(right), abs=float(within))


@pytest.mark.parametrize(
    "arguments",
    [
        pytest.param(each, marks=[needs_shared] if "feeders/" in each else [])
        for each in ROWS_BY_COMMAND
    ],
)
def test_the_figure_is_plain_opendss_s(arguments, tmp_path, capsys):
    words = [
        str(SHARED / word) if word.startswith("feeders/") else word
        for word in shlex.split(arguments)
    ]
    with contextlib.chdir(FOLDER), no_workers():
        status = main([*words, "--json", "--out", str(tmp_path), "--no-report"])
    printed = capsys.readouterr().out
    for row in ROWS_BY_COMMAND[arguments]:
        found = figure_of(status, printed, tmp_path, row["figure"])
        assert_right(found, row["right"], row["within"])

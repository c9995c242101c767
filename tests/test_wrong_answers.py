"""Ordinary constructions that are easy to misread, through the command line.

Each row of wrong/expected.csv is a command, a figure of its result, what release 0.1.0 gave, and
the right value from plain OpenDSS with its tolerance.
"""

import contextlib
import csv
import json
import shlex
from functools import reduce

import pandas as pd
import pytest
from click.testing import CliRunner
from planning_support import no_workers

from ovua_cli.main import ovua
from support import ROOT, SHARED, needs_shared

FOLDER = ROOT / "tests" / "wrong"
with (FOLDER / "expected.csv").open(newline="", encoding="utf-8") as stream:
    ROWS = [
        pytest.param(
            row,
            id=f"{row['arguments']} {row['figure']}",
            marks=[needs_shared] if "feeders/" in row["arguments"] else [],
        )
        for row in csv.DictReader(stream)
    ]


@pytest.mark.parametrize("row", ROWS)
def test_the_figure_is_plain_opendss_s(row, tmp_path):
    words = [
        str(SHARED / word) if word.startswith("feeders/") else word
        for word in shlex.split(row["arguments"])
    ]
    with contextlib.chdir(FOLDER), no_workers():
        done = CliRunner().invoke(ovua, [*words, "--json", "--out", str(tmp_path), "--no-report"])
    assert done.exit_code == 0, done.output
    result, (where, _, what) = json.loads(done.stdout), row["figure"].partition(":")
    if where == "exit":
        found = done.exit_code
    elif where == "warning":
        found = int(what in {notice["code"] for notice in result["warnings"]})
    elif what:
        found = pd.read_csv(tmp_path / where)[what].iloc[-1]
    else:
        found = reduce(dict.get, where.split("."), result)
    right, within = float(row["right"]), row["within"]
    margin = right * float(within[:-1]) / 100 if within.endswith("%") else float(within)
    assert found == pytest.approx(right, abs=margin)

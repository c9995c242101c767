"""A table holds values, and shows them as its columns are declared."""

import math
from dataclasses import dataclass

import pandas as pd
import pytest

from ovua_feeder.results.table import Column, tabulate

COLUMNS = {
    "name": Column("Regulator"),
    "kw": Column("Output", "kW", 1),
    "step": Column("Step", digits=2, signed=True),
    "empty": Column("Empty", digits=0),
}


@dataclass
class Row:
    name: str
    kw: float
    step: float
    empty: None = None


ROWS = [Row("a", 1234.56, 5.0), Row("b", -0.01, -2.5), Row("c", math.nan, 0.0)]


@pytest.mark.parametrize("rows", [ROWS, [vars(it) for it in ROWS], pd.DataFrame(ROWS)])
def test_typed_rows_and_frames_give_the_same_table(rows):
    texts = tabulate(rows, COLUMNS, COLUMNS).texts()
    assert texts == [["a", "1,234.6", "+5"], ["b", "0.0", "-2.5"], ["c", "-", "+0"]]


def test_rows_that_are_left_out_are_counted():
    table = tabulate(ROWS, COLUMNS, COLUMNS, most=2).first(1).only("step", "name")
    assert table.texts() == [["+5", "a"]]
    assert table.note_on_rows("taps.csv") == "These are 1 of 3 rows; taps.csv has them all."


def test_a_transposed_table_keeps_the_digits_of_each_figure():
    table = tabulate(ROWS[:2], COLUMNS, COLUMNS).transposed()
    assert [column.label for column in table.columns] == ["", "a", "b"]
    assert table.texts() == [["output, kW", "1,234.6", "0.0"], ["step", "+5", "-2.5"]]

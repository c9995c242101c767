"""What fits 80 columns, and what is said to someone who types something near."""

import pytest

from ovua_cli.main import main
from ovua_cli.tables import fitted
from ovua_feeder.results.table import Column, Table


@pytest.mark.parametrize(
    "line",
    [
        "study street --inverters four-leg --adopt inverters --minimize total",
        "study rural --strategy ovua,grid-code,coordinated,joint --controls optimize",
        "hosting rural --sites t12,t12.1 --jobs 1",
    ],
)
def test_tables_fit_80_columns(line, capsys, monkeypatch):
    monkeypatch.setenv("COLUMNS", "80")
    assert main(line.split()) == 0
    rules = [len(each) for each in capsys.readouterr().out.splitlines() if "──" in each]
    assert 30 < max(rules) <= 80


def test_a_wide_table_loses_no_column():
    headers = ["name", *(f"column {number}" for number in range(20))]
    parts = list(fitted(Table([Column(it) for it in headers], [["n" * 70, *range(20)]]), 80))
    assert [str(it.header) for part in parts for it in part.columns[1:]] == headers[1:]


def test_a_place_stays_beside_its_figure():
    columns = [Column(it) for it in ("name", "before", "at", "after", "at")]
    parts = fitted(Table(columns, [["n" * 36, 1, "p" * 16, 2, "p" * 16]]), 80)
    found = [[str(it.header) for it in part.columns[1:]] for part in parts]
    assert found == [["before", "at"], ["after", "at"]]


@pytest.mark.parametrize(
    ("line", "said"),
    [
        ("study rural --inverter t12:300:100", "bus,kva,kw"),
        ("study rural --out report.html", "--out report:"),
        ("study rural --xlsx", "needs --out"),
        ("study rural --out there --crs nowhere", "EPSG"),
    ],
)
def test_what_was_meant_is_said(line, said, capsys, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert (main(line.split()), list(tmp_path.iterdir())) == (2, [])
    assert said in capsys.readouterr().err


def test_a_profile_s_header_may_have_spaces_and_capitals(tmp_path, capsys):
    printed = []
    for header in ("solar_farm", "Solar Farm"):
        (table := tmp_path / "kw.csv").write_text(f"{header}\n0\n240\n")
        assert main(["timeseries", "rural", "--profiles", str(table), "--steps", "2"]) == 0
        printed.append(capsys.readouterr().out)
    assert printed[0] == printed[1]

"""What the pages, the figures and the notebook display say."""

import html
import re
import subprocess
import sys
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import ovua_feeder as ovua
from ovua_feeder.api.results import typed
from ovua_feeder.report import formats
from ovua_feeder.storage.folder import read_folder


def words(record):
    """The page as its reader sees it, without the figures."""
    body = formats.page(record).partition("<header>")[2].partition("</main>")[0]
    text = re.sub(r"<[^>]*>", " ", re.sub(r"<script.*?</script>", "", body, flags=re.S))
    return " ".join(html.unescape(text).split())


def changed(record, summary=None, **tables):
    written = {**record.summary.json, **(summary or {})}
    return typed(replace(record.stored, summary=written, tables={**record.tables, **tables}))


def test_a_stored_folder_gives_the_same_page(kind, result_of, tmp_path):
    result_of(kind).save(tmp_path)
    written = (tmp_path / "report.html").read_bytes().decode()
    assert formats.page(typed(read_folder(tmp_path))).split("\n") == written.split("\n")


def test_the_page_opens_with_the_verdict_and_closes_with_its_origin(kind, record_of):
    summary, text = record_of(kind).summary.json, words(record_of(kind))
    assert summary["headline"] in text[: len(summary["headline"]) + 120]
    assert text.endswith(summary["reproduce"])
    closing = text.partition(" Warnings ")[2]
    for said in (*summary["versions"].values(), *(it["message"] for it in summary["warnings"])):
        assert said in closing


def test_figures_are_valid_plotly_and_every_axis_has_its_unit(kind, result_of):
    figures = result_of(kind).figures()
    expected = {
        "check": {"map", "profile"},
        "thevenin": {"map", "impedance", "coupling"},
        "study": {"map", "profile", "planes"},
        "study-fault": {"map", "profile", "planes", "strategies", "worst", "signals"},
        "simulate": {"worst", "modes", "signals", "waveforms"},
        "sweep": {"map", "before_after", "fault_types"},
        "hosting": {"map", "map_single_phase", "gain"},
        "timeseries": {"profile", "duration", "map"},
        "size": {"curve", "map"},
        "size-nothing": set(),
        "tune": {"points", "map"},
        "rephase": {"map", "causes"},
        "advise": {"map", "causes"},
        "solve": {"plane"},
    }
    assert figures.keys() >= expected.get(kind, expected[kind.partition("-")[0]])
    for figure in figures.values():
        for axis in (*figure.select_xaxes(), *figure.select_yaxes()):
            of_names = axis.ticktext or axis.type == "category" or axis.title.text == "Fault type"
            assert axis.visible is False or of_names or re.search(r"\(.+\)", axis.title.text)


def test_a_notebook_gets_the_verdict_with_no_script(kind, result_of):
    shown = result_of(kind)._repr_html_()
    assert result_of(kind).headline in html.unescape(shown)
    assert "<table" in shown
    assert not re.search("<script|<style|<i>", shown)
    assert len(shown) < 20_000


def test_a_notebook_lists_the_bundled_feeders():
    assert ">rural</td>" in ovua.feeders()._repr_html_()


def test_one_strategy_of_several_has_a_report_of_its_own(result_of):
    for kind in ("study-fault", "simulate"):
        view = result_of(kind).runs["ovua"]
        assert view.headline in words(view._record)
        assert "The other strategies" not in words(view._record)


def test_the_map_has_one_scale_and_the_values_of_the_table(result_of):
    result = result_of("study-fault")
    figure = result.figures()["map"]
    coloured = [trace for trace in figure.data if trace.marker.coloraxis]
    rows = [result.runs[name].buses for name in ("ovua", "coordinated")]
    columns = [rows[0]["vuf_before_pct"], *(each["vuf_after_pct"] for each in rows)]
    for trace, column in zip(coloured, columns, strict=True):
        assert trace.marker.coloraxis == "coloraxis"
        assert sorted(trace.marker.color) == pytest.approx(sorted(column), abs=1e-3)
    assert figure.layout.coloraxis.cmax == pytest.approx(max(map(max, columns)))

    fault = next(trace for trace in figure.data if trace.name == "fault")
    at = coloured[0].text.index("671")
    assert (fault.x[0], fault.y[0]) == (coloured[0].x[at], coloured[0].y[at])


def test_the_limit_is_drawn_in_normal_operation_only(result_of):
    assert [line.y0 for line in result_of("study").figures()["profile"].layout.shapes] == [2]
    assert not result_of("study-fault").figures()["profile"].layout.shapes


def test_the_profile_counts_elements_where_there_are_no_lengths(record_of):
    record = record_of("check")
    buses = record.tables["map_buses"].assign(distance_km=np.nan)
    figure = formats.figures(changed(record, map_buses=buses))["profile"]
    assert "elements" in figure.layout.xaxis.title.text
    assert figure.data[0].x == (0, 1, 2)


def test_the_bound_is_called_an_estimate(record_of):
    record = record_of("study")
    assert f"Lower bound {record.summary.json['bound_vuf_pct']:.2f}% estimate" in words(record)


def test_a_doubt_about_the_result_stands_beside_the_verdict(record_of):
    record = record_of("study")
    undone = {"worst_vuf_pct": 2.5, "worst_bus": "671"}
    doubted = changed(record, {"after_controls": undone, "replay_confirmed": False})
    for said in ("once they act, the worst VUF is 2.50%", "Plain OpenDSS does not confirm"):
        assert said in words(doubted).partition("Worst VUF before")[0]
        assert said not in words(record)


def test_screened_rows_are_marked_as_estimates(record_of):
    record = record_of("sweep-screen")
    assert "2 rows are linear estimates" in words(record)
    assert "By fault location (estimates)" in words(record)
    clouds = {t.name: t.marker.symbol for t in formats.figures(record)["before_after"].data[1:]}
    assert clouds == {"coordinated, estimated": "circle-open", "coordinated": "circle"}
    assert "estimates" not in words(record_of("sweep"))


def test_a_sweep_in_which_all_failed_says_so(record_of):
    record = record_of("sweep-screen")
    rows = record.tables["scenarios"].assign(status="failed", vuf_after_pct=np.nan, message="Why.")
    run = record.summary.json["strategies"][0] | {"solved": 0, "estimated": 0, "failed": len(rows)}
    failed = changed(record, {"strategies": [run]}, scenarios=rows)
    assert "3 rows failed" in words(failed)
    assert formats.figures(failed) == {}


def test_a_large_sweep_is_thinned_but_keeps_its_outlier(record_of):
    record, random = record_of("sweep"), np.random.default_rng(0)
    rows = record.tables["scenarios"].sample(100_000, replace=True, random_state=0)
    before = random.uniform(1, 90, len(rows))
    after = np.append(before[:-1] * random.uniform(0.2, 0.9, len(rows) - 1), 140)
    large = changed(record, scenarios=rows.assign(vuf_before_pct=before, vuf_after_pct=after))
    clouds = formats.figures(large)["before_after"].data[1:]
    assert all(len(cloud.x) <= 2000 for cloud in clouds)
    assert max(max(cloud.y) for cloud in clouds) == 140
    assert "drawn once" in words(large)


def test_a_gain_with_limits_ignored_is_not_called_one(record_of):
    record = record_of("hosting")
    assert "The gain from support" not in words(record), "an existing problem ends a site"
    rows = record.tables["hosting"].assign(existing_without=None, existing_with=None)
    assert "The gain from support" in words(changed(record, hosting=rows))
    text = words(record_of("hosting-vuf"))
    assert "ignore the voltage and thermal limits" in text.partition("Sites")[0]
    assert not re.search(r"(?<!not a usable )\bgain", text, re.I)


def test_hosting_without_inverters_shows_no_support(record_of):
    record = record_of("hosting")
    rows = record.tables["hosting"].assign(kw_with=np.nan, limit_with=None, element_with=None)
    rows["kw_cleared_with"] = np.nan
    alone = changed(record, {"supported": False, "inverters": []}, hosting=rows)
    assert formats.figures(alone).keys() == {"map", "map_single_phase"}
    assert "With support" not in words(alone)


def test_unverified_sizes_are_marked_as_estimates(record_of):
    curve = pd.DataFrame(
        {"total_kva": [0, 50, 90], "worst_vuf_pct": [2, 1.5, 1], "verified": [True, False, True]}
    )
    record = changed(record_of("size"), curve=curve)
    guessed = next(t for t in formats.figures(record)["curve"].data if t.name == "estimate")
    assert (guessed.x, guessed.marker.symbol) == ((50,), "circle-open")
    assert "Hollow points are estimates" in words(record)


def test_the_duration_curve_passes_through_the_reported_percentile(result_of):
    result = result_of("timeseries")
    for curve, when in zip(result.figures()["duration"].data, ("before", "after"), strict=False):
        assert curve.y[curve.x.index(5)] == pytest.approx(
            result[when]["p95_10min_vuf_pct"], abs=1e-3
        )


def test_a_strategy_gets_no_credit_for_the_clearing_of_a_fault(record_of):
    record = record_of("simulate")
    clearing = {"worst_vuf_pct": 7.77, "worst_bus": "671", "cycle": 19}
    runs = [
        run | {"at_clearing": clearing, "clear_after": 20} for run in record.summary.json["runs"]
    ]
    cleared = changed(record, {"runs": runs})
    assert "As the event clears 7.77%" in words(cleared)
    assert formats.figures(cleared)["worst"].data[0].x == (0, 20)


def test_a_hundred_inverters_get_a_plane_each_and_a_dozen_a_figure(record_of):
    record = record_of("study")
    fleet = [
        each | {"name": f"u{n}"} for n, each in enumerate(record.summary.json["inverters"] * 20)
    ]
    page = formats.page(changed(record, {"inverters": fleet}))
    assert len(re.findall('data-name="planes', page)) == 9
    assert all(f"\\u003cb>u{n}\\u003c/b>" in page for n in range(100))
    assert "The planes of the 88 other inverters" in page


def test_a_path_that_is_not_unicode_still_makes_a_file(record_of):
    page = formats.page(changed(record_of("check"), {"feeder": "caf\udce9"}))
    assert b"caf\\udce9" in page.encode()


def test_drawing_loads_neither_the_engine_nor_the_studies():
    code = (
        "import sys, ovua_feeder.report.formats; from ovua_feeder.common.plugins import *; "
        "[command_file(name, 'report') for name in names_in('ovua_feeder.commands') "
        "if name not in ('shared', 'report')]; print(*sys.modules)"
    )
    run = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True)
    barred = (
        "opendssdirect",
        "dss",
        "ovua_feeder.grid",
        "ovua_feeder.optimise",
        "ovua_feeder.judge",
    )
    assert not set(barred) & set(run.stdout.split())

"""Each kind of report in headless Chromium."""

import json
from dataclasses import replace

import pandas as pd

from ovua_feeder.api.results import typed
from ovua_feeder.report import formats

_MARKS = ".scatterlayer .js-line, .scatterlayer .point, .barlayer .point, .heatmaplayer image"
# Plotly turns a tag that it knows into a styled tspan, and one that gets out becomes an element.
_MARKUP_FROM_NAMES = 'main i, main a[href]:not(.pointer a), tspan[style*="italic"]'


def unfold(tab):
    count = tab.page.locator(".plot").count()
    tab.page.evaluate("document.querySelectorAll('details').forEach(fold => fold.open = true)")
    tab.page.wait_for_selector(f'body[data-drawn="{count}"]')


def column(table, place):
    return table.locator(f"tbody td:nth-child({place + 1})").all_text_contents()


def as_number(text):
    return float(text.replace("−", "-").replace(",", "").removeprefix("≥ "))


def test_the_page_draws_sorts_and_needs_nothing_else(kind, record_of, open_page, awkward):
    record = record_of(kind)
    tab = open_page(formats.page(record))
    unfold(tab)
    page = tab.page

    assert page.locator("h1").text_content() == record.summary.headline
    marks = page.eval_on_selector_all(
        ".plot", "(plots, marks) => plots.map(p => p.querySelectorAll(marks).length)", _MARKS
    )
    assert all(marks)
    assert bool(marks) == (kind != "size-nothing")

    if kind not in ("solve", "size-nothing"):
        table = page.locator("table.sortable").first
        head = table.locator("th.n").last
        place = head.evaluate("head => head.cellIndex")
        numbers = sorted(as_number(text) for text in column(table, place) if text != "–")
        for expected in (numbers, numbers[::-1]):
            head.click()
            assert list(map(as_number, column(table, place)[: len(numbers)])) == expected

    assert page.locator(_MARKUP_FROM_NAMES).count() == 0
    if "fleet" in record.tables:
        assert column(page.locator("#inputs table"), 0) == list(awkward.names)
    for width in (1400, 390):
        page.set_viewport_size({"width": width, "height": 800})
        assert page.evaluate("document.documentElement.scrollWidth") <= width
    assert tab.errors == []
    assert tab.requests == []


def test_names_are_text_in_labels_and_under_the_pointer(record_of, open_page, awkward):
    record, strategy = record_of("study-fault"), "<i>%{y}</script>"
    summary = json.loads(json.dumps(record.summary.json).replace("coordinated", strategy))
    tables = {key: table.replace("coordinated", strategy) for key, table in record.tables.items()}
    renamed = typed(replace(record.stored, summary=summary, tables=tables))
    page = open_page(formats.page(renamed)).page

    titles = page.locator('[data-name="planes"] .annotation-text').all_text_contents()
    assert [title.rpartition(" ")[0] for title in titles] == list(awkward.names)
    assert strategy in page.locator('[data-name="strategies"] .ytick').all_text_contents()
    profile = page.locator('[data-name="profile"]')
    assert strategy in profile.locator(".legendtext").all_text_contents()

    profile.evaluate(
        """plot => {
            const curveNumber = plot.data.findLastIndex(t => t.hovertemplate?.startsWith("bus"));
            const pointNumber = plot.data[curveNumber].text.findIndex(name => name.includes("far"));
            Plotly.Fx.hover(plot, [{curveNumber, pointNumber}]);
        }"""
    )
    assert profile.locator(".hovertext").text_content().startswith(f"bus {awkward.bus}{strategy}: ")


def test_sorting_goes_by_value_and_keeps_rows_whole(record_of, open_page):
    record = record_of("check")
    names, vuf = ["b10", "b9", "b100", "b2"], [1200.0, 9.5, float("nan"), 80.0]
    buses = pd.DataFrame({"bus": names, "vuf_pct": vuf, "v1_pu": [-3.0, 1.0, -20.0, 0.5]})
    page = open_page(formats.page(replace(record, tables={**record.tables, "buses": buses}))).page
    table = page.locator("table.sortable").first

    def after_pressing(place):
        table.locator("th").nth(place).press("Enter")
        return column(table, 0)

    assert after_pressing(0) == ["b2", "b9", "b10", "b100"]
    assert after_pressing(1) == ["b9", "b2", "b10", "b100"]
    assert after_pressing(1) == ["b10", "b2", "b9", "b100"]  # what is missing stays last
    assert after_pressing(2) == ["b100", "b10", "b2", "b9"]


def test_figures_print_at_the_width_of_the_paper_from_any_window(record_of, open_page):
    tab = open_page(formats.page(record_of("study")))
    page, widths = tab.page, "[...document.querySelectorAll('.plot')].map(p => p.layout.width)"
    page.set_viewport_size({"width": 800, "height": 900})
    page.evaluate(f"addEventListener('beforeprint', () => window.printed = {widths})")

    assert page.pdf(format="A4").startswith(b"%PDF")
    assert set(page.evaluate("window.printed")) == {1000}
    assert max(page.evaluate(widths)) < 800
    assert tab.errors == []


def test_figures_are_scaled_to_a_phone(record_of, open_page):
    page = open_page(formats.page(record_of("study"))).page
    page.set_viewport_size({"width": 390, "height": 800})
    page.wait_for_function(
        """() => [...document.querySelectorAll('.plot .main-svg')].every(
            svg => Math.abs(svg.getBoundingClientRect().width - 362) < 2)"""
    )

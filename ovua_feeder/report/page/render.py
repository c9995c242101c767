"""A document as HTML. The templates escape every value that is not marked as markup here."""

import json
from functools import cache
from importlib.resources import files
from typing import Any

from jinja2 import Environment, PackageLoader, StrictUndefined
from markupsafe import Markup

from ovua_feeder.report.figures import chart
from ovua_feeder.report.page import appendix, first_page
from ovua_feeder.report.page.cells import MINUS, MISSING
from ovua_feeder.report.page.document import Document, Plot
from ovua_feeder.results.record import Record
from ovua_feeder.results.table import Table

_NOTEBOOK_ROWS = 20


def page(record: Record, document: Document) -> str:
    library = files("plotly").joinpath("package_data/plotly.min.js").read_text(encoding="utf-8")
    return _render(
        "page.html",
        record,
        document,
        title=first_page.title(record, document),
        date=first_page.date(record),
        action=first_page.action(record, document),
        spelt_out=first_page.VUF_SPELT_OUT,
        parts=first_page.in_order(document),
        command=record.command,
        inputs=appendix.inputs(record),
        options=appendix.options(record),
        versions=appendix.versions(record),
        fleet=appendix.fleet(record),
        reproduce=record.summary.reproduce,
        drawn=_drawn,
        width=chart.WIDTH,
        plotly=Markup(library),
        style=_asset("page.css"),
        script=_asset("page.js"),
    )


def fragment(record: Record, document: Document) -> str:
    return _render("fragment.html", record, document, most=_NOTEBOOK_ROWS)


def _render(template: str, record: Record, document: Document, **more: Any) -> str:
    summary = record.summary
    subject = [first_page.feeder_name(summary), document.event]
    text = (
        _templates()
        .get_template(template)
        .render(
            document=document,
            subject=", ".join(filter(None, subject)),
            point=first_page.operating_point(summary, document),
            headline=summary.headline,
            warnings=appendix.warnings(record),
            **more,
        )
    )
    # A file name that is not valid Unicode reaches here with surrogates, which UTF-8 cannot hold.
    return text.encode(errors="backslashreplace").decode()


def _drawn(plot: Plot) -> tuple[int, Markup]:
    """A figure's height, and its JSON with no "<" that could end the element around it."""
    figure = plot.draw()
    text = json.dumps(figure, separators=(",", ":"), allow_nan=False)
    return figure["layout"]["height"], Markup(text.replace("<", "\\u003c"))


def _caption(table: Table) -> str:
    return f"{table.caption} {table.note_on_rows(table.file)}".strip()


def _asset(name: str) -> Markup:
    return Markup(files("ovua_feeder.report").joinpath("templates", name).read_text("utf-8"))


@cache
def _templates() -> Environment:
    templates = Environment(
        loader=PackageLoader("ovua_feeder.report"),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    templates.filters["texts"] = lambda table: table.texts(MISSING, MINUS)
    templates.filters["caption"] = _caption
    return templates

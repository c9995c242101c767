"""Figures and the HTML page, drawn from a record alone."""

from collections.abc import Callable
from typing import TYPE_CHECKING

from ovua_feeder.common.record import Record
from ovua_feeder.report import (
    advise,
    check,
    feeders,
    front,
    hosting,
    render,
    rephase,
    simulate,
    size,
    solve,
    study,
    sweep,
    thevenin,
    timeseries,
    tune,
)
from ovua_feeder.report.document import Document

if TYPE_CHECKING:
    from plotly.graph_objects import Figure

_KINDS: dict[str, Callable[[Record], Document]] = {
    "advise": advise.document,
    "rephase": rephase.document,
    "check": check.document,
    "feeders": feeders.document,
    "hosting": hosting.document,
    "simulate": simulate.document,
    "size": size.document,
    "solve": solve.document,
    "study": study.document,
    "sweep": sweep.document,
    "thevenin": thevenin.document,
    "timeseries": timeseries.document,
    "tune": tune.document,
}


def page(record: Record) -> str:
    """The whole `report.html`: one file that opens offline."""
    return render.page(record, _document(record))


def figures(record: Record) -> dict[str, "Figure"]:
    """The page's figures, by name."""
    from plotly.graph_objects import Figure

    return {plot.name: Figure(plot.draw()) for plot in _document(record).plots()}


def fragment(record: Record) -> str:
    """The verdict, the key numbers and the main table, as HTML with no script."""
    return render.fragment(record, _document(record))


def spreadsheet(record: Record) -> bytes:
    from ovua_feeder.report.workbook import workbook

    return workbook(record, _document(record))


def features(record: Record) -> bytes:
    from ovua_feeder.report.geojson import geojson

    return geojson(record)


def _document(record: Record) -> Document:
    return front.without_verdict_if_dead(record, _KINDS[record.command](record))

"""A record in each form that is drawn from it: the page, its figures, a workbook and a map."""

from typing import TYPE_CHECKING

from ovua_feeder.common.plugins import command_file
from ovua_feeder.report.page import first_page, render
from ovua_feeder.report.page.document import Document
from ovua_feeder.results.record import Record

if TYPE_CHECKING:
    from plotly.graph_objects import Figure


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
    from ovua_feeder.report.exports.workbook import workbook

    return workbook(record, _document(record), command_file(record.command, "tables").COLUMNS)


def features(record: Record) -> bytes:
    from ovua_feeder.report.exports.geojson import geojson

    return geojson(record)


def _document(record: Record) -> Document:
    document: Document = command_file(record.command, "report").document(record)
    return first_page.without_verdict_if_dead(record, document)

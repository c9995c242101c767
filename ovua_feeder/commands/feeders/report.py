"""The list of bundled feeders."""

from ovua_feeder.report.page.cells import table
from ovua_feeder.report.page.document import Column, Document, Section
from ovua_feeder.results.record import Record


def document(record: Record) -> Document:
    columns = {"name": Column("Name"), "description": Column("What it is")}
    columns["commands"] = Column("Try")
    listed = table(record.tables["feeders"], columns)
    return Document("Bundled feeders", sections=[Section("Feeders", [listed])], main=listed)

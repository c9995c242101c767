"""The list of bundled feeders."""

from ovua_feeder.common.record import Record
from ovua_feeder.report.cells import table
from ovua_feeder.report.document import Column, Document, Section


def document(record: Record) -> Document:
    columns = {"name": Column("Name"), "description": Column("What it is")}
    columns["commands"] = Column("Try")
    listed = table(record.tables["feeders"], columns)
    return Document("Bundled feeders", sections=[Section("Feeders", [listed])], main=listed)

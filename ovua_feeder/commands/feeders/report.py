"""The page that lists the bundled feeders."""

from ovua_feeder.commands.feeders import tables
from ovua_feeder.commands.feeders.summary import FeedersSummary
from ovua_feeder.report.page.document import Document, Section
from ovua_feeder.results.record import Record


def document(record: Record[FeedersSummary]) -> Document:
    listed = tables.feeders(record.summary)
    return Document("Bundled feeders", sections=[Section("Feeders", [listed])], main=listed)

"""The page of the study with which `size` and `tune` prove their fleet."""

from dataclasses import fields

from ovua_feeder.commands.study import report
from ovua_feeder.commands.study.summary import StudyRun, StudySummary
from ovua_feeder.report.page.document import Document
from ovua_feeder.results.record import Record
from ovua_feeder.results.summary import FeederSummary


def study_page(record: Record[FeederSummary], run: StudyRun) -> Document:
    """In these results the table `inverters` is the fleet, and `dispatch` is the study's own."""
    shared = {each.name: getattr(record.summary, each.name) for each in fields(FeederSummary)}
    tables = {**record.tables, "inverters": record.tables["dispatch"]}
    return report.document(Record("study", StudySummary(**shared, runs=(run,)), tables))

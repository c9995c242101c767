"""A record whose summary is JSON, read as the `SUMMARY` of its command's `summary.py`."""

from dataclasses import replace
from importlib.util import find_spec

from ovua_feeder.common.plugins import command_file
from ovua_feeder.errors import InputError
from ovua_feeder.results.json_form import ShapeError
from ovua_feeder.results.record import Record
from ovua_feeder.results.summary import Summary, read_summary


def typed(record: Record) -> Record:
    if isinstance(record.summary, Summary):
        return record
    if not find_spec(f"ovua_feeder.commands.{record.command}.summary"):  # TRANSITIONAL
        return record
    try:
        summary = read_summary(command_file(record.command, "summary").SUMMARY, record.summary)
    except ShapeError as error:
        message = f"This result of {record.command} is damaged: {error}. Run the command again."
        raise InputError("damaged-result", message) from None
    return replace(record, summary=summary)

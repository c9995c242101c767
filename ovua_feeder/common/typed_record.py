"""A record whose summary is JSON, read as the `SUMMARY` of its command's `summary.py`."""

from typing import Any

from ovua_feeder.common.plugins import command_file
from ovua_feeder.errors import InputError
from ovua_feeder.results.json_form import ShapeError
from ovua_feeder.results.record import Record, StoredRecord
from ovua_feeder.results.summary import read_summary


def typed(record: StoredRecord) -> Record[Any]:
    try:
        summary = read_summary(command_file(record.command, "summary").SUMMARY, record.summary)
    except ShapeError as error:
        message = f"This result of {record.command} is damaged: {error}. Run the command again."
        raise InputError("damaged-result", message) from None
    return Record(record.command, summary, record.tables, record.files)

"""The headlines of a feeder whose load is not all supplied."""

from collections.abc import Mapping
from typing import Any

from ovua_feeder.common.warning_codes import Code
from ovua_feeder.common.wording import message_of
from ovua_feeder.results.record import Record, S


def with_outage_first(record: Record[S]) -> Record[S]:
    """Each headline leads with the load that has no supply, and says no more if that is most."""

    def led(part: Mapping[str, Any], whole: Mapping[str, Any]) -> dict[str, Any]:
        headline = part["headline"]
        if outage := message_of(whole, Code.MOSTLY_DEAD):
            headline = f"{outage} No verdict on unbalance is given until that is mended."
        elif (outage := message_of(whole, Code.LOAD_UNSUPPLIED)) and not headline.startswith(
            outage
        ):
            headline = f"{outage} {headline}"
        return {**part, "headline": headline}

    summary = led(record.summary, record.summary)
    for key in ("runs", "strategies"):
        if key in summary:
            summary[key] = [led(each, summary) for each in summary[key]]
    return record if summary == record.json else record.with_json(summary)

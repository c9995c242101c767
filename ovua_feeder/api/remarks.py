"""Warnings about a call's own arguments, which join those of its result."""

from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import asdict, replace
from typing import Any

from ovua_feeder.api.no_effect import Asked, without_effect
from ovua_feeder.errors import Notice
from ovua_feeder.results.record import Record

_made: ContextVar[tuple[Notice | Asked, ...]] = ContextVar("remarks", default=())


@contextmanager
def making(remarks: Iterable[Notice | Asked]) -> Iterator[None]:
    """Hold remarks while a call runs. What was `Asked` is judged once there is a result."""
    token = _made.set((*_made.get(), *remarks))
    try:
        yield
    finally:
        _made.reset(token)


def notices(summary: Mapping[str, Any]) -> list[Notice]:
    """The warnings that are being held, for a result with this JSON object."""
    found: list[Notice] = []
    for remark in _made.get():
        found += without_effect(remark, summary) if isinstance(remark, Asked) else [remark]
    return list(dict.fromkeys(found))


def added_to(record: Record) -> Record:
    """The record with those warnings first, once each, in its own list and in each strategy's."""
    told = [asdict(notice) for notice in notices(record.summary)]
    if not told:
        return record

    def with_told(part: Mapping[str, Any]) -> dict[str, Any]:
        return {**part, "warnings": told + [it for it in part["warnings"] if it not in told]}

    summary = with_told(record.summary)
    if "runs" in summary:
        summary["runs"] = [with_told(run) for run in summary["runs"]]
    return replace(record, summary=summary)

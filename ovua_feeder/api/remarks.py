"""Warnings about a call's own arguments, which join those of its result."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import replace
from typing import Any

from ovua_feeder.api.no_effect import Asked, without_effect
from ovua_feeder.errors import Notice
from ovua_feeder.results.record import Record, S, distinct
from ovua_feeder.results.summary import Summary

_made: ContextVar[tuple[Notice | Asked, ...]] = ContextVar("remarks", default=())


@contextmanager
def making(remarks: Iterable[Notice | Asked]) -> Iterator[None]:
    """Hold remarks while a call runs. What was `Asked` is judged once there is a result."""
    token = _made.set((*_made.get(), *remarks))
    try:
        yield
    finally:
        _made.reset(token)


def notices(summary: Summary) -> list[Notice]:
    """The warnings that are being held, for this result."""
    found: list[Notice] = []
    for remark in _made.get():
        found += without_effect(remark, summary) if isinstance(remark, Asked) else [remark]
    return list(dict.fromkeys(found))


def added_to(record: Record[S]) -> Record[S]:
    """The record with those warnings first, once each, in its own list and in each strategy's."""
    summary = record.summary
    told = notices(summary)
    if set(told) <= set(summary.warnings):
        return record

    def with_told(part: Any) -> Any:
        return replace(part, warnings=distinct([*told, *part.warnings]))

    return replace(record, summary=with_told(summary.with_runs(with_told)))

"""The list of bundled feeders."""

from dataclasses import dataclass

from ovua_feeder.results.json_form import JsonObject
from ovua_feeder.results.summary import Summary


@dataclass(frozen=True, kw_only=True)
class BundledFeeder(JsonObject):
    name: str
    description: str
    master: str
    inverters: str
    commands: str = ""
    """What to try, with semicolons between."""


@dataclass(frozen=True, kw_only=True)
class FeedersSummary(Summary):
    feeders: tuple[BundledFeeder, ...]


SUMMARY = FeedersSummary

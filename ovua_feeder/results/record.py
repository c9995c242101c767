"""What a command produces: all that storage writes and the report draws from."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, Any, Generic, Self

from ovua_feeder.errors import Notice
from ovua_feeder.results.json_form import to_json
from ovua_feeder.results.summary import Summary, read_summary
from ovua_feeder.version import FORMAT

# TRANSITIONAL: the bound and the default become `Summary` once every command has one.
if TYPE_CHECKING:
    import pandas as pd
    from typing_extensions import TypeVar

    S = TypeVar("S", bound=Mapping[str, Any], default=Mapping[str, Any], covariant=True)
else:
    from typing import TypeVar  # It takes a default only from Python 3.13.

    S = TypeVar("S", covariant=True)


@dataclass(frozen=True)
class Record(Generic[S]):
    """One command's result.

    Each of `tables` is stored as `<name>.csv`. `files` maps further paths in the result folder,
    such as `replay/after.dss`, to their content.
    """

    command: str
    summary: S
    tables: Mapping[str, "pd.DataFrame"] = field(default_factory=dict)
    files: Mapping[str, bytes] = field(default_factory=dict)

    @property
    def json(self) -> Mapping[str, Any]:
        """The summary's JSON object, of built-in types and free of NaN."""
        return self.summary.json if isinstance(self.summary, Summary) else self.summary

    def with_json(self, rewritten: Mapping[str, Any]) -> Self:
        """TRANSITIONAL: for code that rewrites a summary as JSON. A typed one stays typed."""
        summary: Any = rewritten
        if isinstance(self.summary, Summary):
            summary = read_summary(type(self.summary), rewritten)
        return replace(self, summary=summary)


def json_object(fields: Mapping[str, Any], warnings: Iterable[Notice]) -> dict[str, Any]:
    """TRANSITIONAL: the summary of a command that has no `Summary` yet."""
    return {"format": FORMAT, **to_json(fields), "warnings": to_json(distinct(warnings))}


def distinct(warnings: Iterable[Notice]) -> tuple[Notice, ...]:
    return tuple(dict.fromkeys(warnings))

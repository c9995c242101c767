"""What a command produces: all that storage writes and the report draws from."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, Any, Generic, Self

from ovua_feeder.errors import Notice
from ovua_feeder.results.summary import Summary

if TYPE_CHECKING:
    import pandas as pd
    from typing_extensions import TypeVar

    S = TypeVar("S", bound=Summary, default=Summary, covariant=True)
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
    def stored(self) -> "StoredRecord":
        return StoredRecord(self.command, self.summary.json, self.tables, self.files)

    def amended(self, **changes: Any) -> Self:
        """With these fields of its summary changed, as `Summary.amended` does it."""
        return replace(self, summary=self.summary.amended(**changes))


@dataclass(frozen=True)
class StoredRecord:
    """A record as a result folder holds it, with the summary as JSON."""

    command: str
    summary: Mapping[str, Any]
    tables: Mapping[str, "pd.DataFrame"] = field(default_factory=dict)
    files: Mapping[str, bytes] = field(default_factory=dict)


def distinct(warnings: Iterable[Notice]) -> tuple[Notice, ...]:
    return tuple(dict.fromkeys(warnings))

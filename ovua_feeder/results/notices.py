"""The warnings on which more than a reader acts: they change a headline or an exit status.

Each is a type, so that code asks a summary for its `outage` and never looks for a warning's code.
"""

from collections.abc import Iterable
from dataclasses import dataclass, field

from ovua_feeder.errors import Notice
from ovua_feeder.results.warning_codes import Code


@dataclass(frozen=True)
class Outage(Notice):
    """Some of the load has no supply, and what is left only seems to be balanced."""

    code: str = field(default=Code.LOAD_UNSUPPLIED, init=False)

    def leading(self, headline: str) -> str:
        return f"{self.message} {headline}"


@dataclass(frozen=True)
class MostlyDead(Outage):
    code: str = field(default=Code.MOSTLY_DEAD, init=False)

    def leading(self, headline: str) -> str:
        return f"{self.message} No verdict on unbalance is given until that is mended."


@dataclass(frozen=True)
class Unstable(Notice):
    """The inverters would oscillate under `local`, and never reach its steady state."""

    code: str = field(default=Code.UNSTABLE, init=False)


@dataclass(frozen=True)
class LiveDiffers(Notice):
    """The copy of a live circuit does not have the solution that the user's engine has."""

    code: str = field(default=Code.LIVE_DIFFERS, init=False)


@dataclass(frozen=True)
class MapIncomplete(Notice):
    """It holds only as long as the coordinates that it is about."""

    code: str = field(default=Code.MAP_INCOMPLETE, init=False)


@dataclass(frozen=True)
class NotAdopted(Notice):
    """Why generation of the model was not taken over."""

    code: str = field(default=Code.NOT_ADOPTED, init=False)


@dataclass(frozen=True)
class GuardUnused(Notice):
    """The limit on protection was asked for, and did not restrain the strategy."""

    code: str = field(default=Code.GUARD_UNUSED, init=False)


def quoted(warnings: Iterable[Notice], *codes: Code) -> list[str]:
    """The messages of these kinds, for a report to repeat beside its verdict."""
    return [notice.message for notice in warnings if notice.code in codes]


def read_notice(code: str, message: str) -> Notice:
    """A stored warning, as the type that it had."""
    kind = _BY_CODE.get(code)
    return Notice(code, message) if kind is None else kind(message)


TYPED = (Outage, MostlyDead, Unstable, LiveDiffers, MapIncomplete, NotAdopted, GuardUnused)
_BY_CODE = {kind.code: kind for kind in TYPED}

"""What a table's header says: which column is which, and in what unit."""

import re
import unicodedata
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from difflib import SequenceMatcher
from functools import cached_property

from ovua_feeder.errors import listing

KVA = {"kva": 1.0, "mva": 1e3, "va": 1e-3}
KW = {"kw": 1.0, "mw": 1e3, "w": 1e-3}
PU = {"pu": 1.0, "perunit": 1.0, "%": 0.01, "pct": 0.01, "percent": 0.01}
DEGREES = {"deg": 1.0, "degree": 1.0, "degrees": 1.0, "°": 1.0}
SECONDS = {"s": 1.0, "sec": 1.0, "seconds": 1.0, "ms": 1e-3}
AMPS = {"amps": 1.0, "a": 1.0, "amp": 1.0, "amperes": 1.0, "ka": 1e3}
# No "mΩ": in a header of any case it could be milli or mega.
OHMS = {"ohms": 1.0, "ohm": 1.0, "ω": 1.0, "milliohm": 1e-3, "milliohms": 1e-3, "kω": 1e3}

# Quantities of their own that happen to be a letter away from one of our columns.
_NOT_SLIPS = frozenset({"kv", "kvar", "mvar", "ka", "km"})
_BRACKETED = re.compile(r"(.*\S)\s*[(\[]\s*([^()\[\]]*?)\s*[)\]]", re.DOTALL)


@dataclass(frozen=True)
class Column:
    """A column that a table may have.

    It holds numbers if it has `units`, which scale each unit to ours, the first. `aliases` are
    complete headers. `stems` name the quantity and need a unit with them, as `Rating (kVA)` has.

    A `later` column came after the first release, so tables in use may have its name, or one like
    it, for something else. A header that is in doubt is then ignored with a warning, not refused.
    """

    name: str
    required: bool = False
    aliases: Sequence[str] = ()
    stems: Sequence[str] = ()
    units: Mapping[str, float] = field(default_factory=dict)
    later: bool = False

    @cached_property
    def spellings(self) -> dict[str, float]:
        """Every header that means this column, squeezed, with the scale of its unit."""
        name = squeeze(self.name)
        found = dict.fromkeys([name, *map(squeeze, self.aliases)], 1.0)
        for unit, scale in self.units.items():
            if scale == 1:
                found[name + unit] = scale
            if name in self.units and len(unit) > 1:
                found[unit] = scale
            for stem in map(squeeze, self.stems):
                found |= {stem + unit: scale, f"{stem}in{unit}": scale}
                if len(stem) > 2:  # kWp, a panel's peak, is not "kW P"
                    found[unit + stem] = scale
        return found


@dataclass(frozen=True)
class Field:
    """A column as one table has it: at `index`, under `header`, in `scale` times our unit."""

    column: Column
    index: int
    header: str
    scale: float = 1.0


@dataclass
class Header:
    """A row read as the header. The `scale` of each of its `times` is in seconds, or 0."""

    fields: dict[str, Field] = field(default_factory=dict)
    times: list[Field] = field(default_factory=list)
    ignored: list[str] = field(default_factory=list)
    doubts: list[str] = field(default_factory=list)
    """Why each header that is like a `later` column's was ignored."""
    problems: list[str] = field(default_factory=list)


def squeeze(text: str) -> str:
    """Drop what does not change a header's meaning: case, spaces and punctuation."""
    return re.sub(r"[^\w%]|_", "", unicodedata.normalize("NFKC", text).casefold())


def split_unit(text: str) -> tuple[str, str]:
    """Split `Rating (kVA)` into `Rating` and `kva`. The unit is '' without brackets."""
    found = _BRACKETED.fullmatch(text) if len(text) < 500 else None
    return (found[1], squeeze(found[2])) if found else (text, "")


def header_score(cells: Sequence[str], columns: Sequence[Column]) -> int:
    """Rate a row as a header. A column's own name counts for more than another spelling."""
    keys = set(map(squeeze, cells))
    return sum(
        (squeeze(column.name) in keys) + 2 * (not keys.isdisjoint(column.spellings))
        for column in columns
    )


def match_header(cells: Sequence[str], columns: Sequence[Column]) -> Header:
    """Find `columns` among a header's cells."""
    header = Header()
    unknown = []
    for index, text in enumerate(cells):
        key = squeeze(text)
        column = next((column for column in columns if key in column.spellings), None)
        if column is None:
            if text:
                unknown.append(text)
        elif column.later and (earlier := header.fields.get(column.name)):
            found = Field(column, index, text, column.spellings[key])
            kept, other = (found, earlier) if key == squeeze(column.name) else (earlier, found)
            header.fields[column.name] = kept
            header.doubts.append(f'"{other.header}", since "{kept.header}" gives {column.name}.')
        elif earlier := header.fields.get(column.name):
            header.problems.append(
                f'columns "{earlier.header}" and "{text}" both give {column.name}. Keep one.'
            )
        else:
            header.fields[column.name] = Field(column, index, text, column.spellings[key])
    absent = [column for column in columns if column.name not in header.fields]
    absent.sort(key=lambda column: column.later)
    doubted = set()
    for text in unknown:
        # A slip matters only where its column is absent, and a default would take its place.
        doubts = ((column, _doubt(text, column)) for column in absent)
        column, doubt = next((pair for pair in doubts if pair[1]), (None, ""))
        if column is None:
            header.ignored.append(text)
        elif column.later:
            header.doubts.append(f'"{text}", which {doubt}')
        else:
            doubted.add(column.name)
            header.problems.append(f'column "{text}" {doubt}')
    header.problems += [
        f'no column "{column.name}" among {quoted([text for text in cells if text])}.'
        for column in absent
        if column.required and column.name not in doubted
    ]
    return header


def quoted(texts: Sequence[str]) -> str:
    """List cells for a message."""
    return listing((f'"{text[:60]}"' for text in texts), most=8)


def _doubt(text: str, column: Column) -> str:
    """Say why an unknown header cannot simply be ignored, or return ''."""
    key = squeeze(text)
    if key in _NOT_SLIPS or len(key) > 60:
        return ""
    stems = {squeeze(stem) for stem in (column.name, *column.stems)}
    before_unit = {key, squeeze(split_unit(text)[0]), squeeze(re.sub(r"[ _/]\w{1,4}$", "", text))}
    if column.units and not stems.isdisjoint(before_unit):
        return (
            f'has no unit that fits. Call it "{column.name}" if that is what it holds, '
            "or give it another name."
        )
    known = {squeeze(column.name), *(w for w in (*column.spellings, *stems) if len(w) > 4)}
    if any(_near(key, spelling) for spelling in known) or squeeze(split_unit(text)[0]) in known:
        return f'is not known. Did you mean "{column.name}"? If not, give it another name.'
    return ""


def _near(key: str, spelling: str) -> bool:
    if abs(len(key) - len(spelling)) > 3 or len(key) < 2:
        return False
    if len(spelling) > 5:
        return SequenceMatcher(None, key, spelling).ratio() >= 0.82
    # A ratio says little about short words: allow swapped letters, or one wrong, extra or missing.
    if sorted(key) == sorted(spelling):
        return True
    return key[0] == spelling[0] and not _one_short(key).isdisjoint(_one_short(spelling))


def _one_short(word: str) -> set[str]:
    return {word, *(word[:at] + word[at + 1 :] for at in range(len(word)))}

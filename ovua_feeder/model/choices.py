"""Values chosen from a list, such as `conn=delta`.

Desktop OpenDSS reads only their first letters. This engine passes over any name that is shorter
than the word written, and then refuses the word or silently takes a default: `action=opened`
closes a switch, and `status=fixedkw` is a variable load.
"""

from ovua_feeder.model.flat import Place
from ovua_feeder.model.notes import Notes
from ovua_feeder.model.syntax import is_quoted, items, unquote
from ovua_feeder.results.warning_codes import Code

# By class ("*" for any other, "set" for an option) and property. Each of the engine's names is
# chosen by its first letter, or by the letters before its colon. The first that fits is taken.
_LISTS = {
    ("*", "conn conns"): "wye y delta ln:ln ll:ll star:wye",
    ("autotrans", "conn conns"): "wye y delta ln:ln ll:ll star:wye series",
    ("relay recloser", "action"): "close open trip",
    ("relay recloser", "normal state"): "closed open trip",
    ("fuse", "normal state"): "closed open t:open",
    ("swtcontrol", "action normal state"): "closed open",
    ("relay", "type"): "current voltage reversepower 46:46 47:47 generic di:distance do:doc td21",
    ("capcontrol", "type"): "current voltage kvar time powerfactor follow",
    ("*", "ptphase ctphase monphase monvoltagecalc"): "mi:min ma:max av:avg",
    ("load", "status"): "variable fixed exempt",
    ("generator", "status"): "variable fixed",
    ("generator", "dispmode"): "default loadlevel price",
    ("storage", "dispmode"): "default loadlevel price external follow",
    ("storage", "state"): "charging discharging idling",
    ("storage pvsystem", "controlmode"): "gfl:gfl gfm:gfm",
    ("storagecontroller", "modedischarge"): (
        "peakshave follow su:support sc:schedule loadshape time i-peakshave"
    ),
    ("storagecontroller", "modecharge"): "loadshape time peakshavelow i-peakshavelow",
    ("vsource", "model"): "thevenin ideal",
    ("vsource isource", "sequence"): "positive zero negative",
    ("vsource isource", "scantype"): "positive zero none",
    ("transformer autotrans", "leadlag"): "le:lead la:lag ansi euro",
    ("transformer autotrans", "core"): "shell 1-phase 3-leg 4-leg 5-leg core-1-phase",
    ("line set", "earthmodel"): "carson fullcarson deri",
    ("set", "loadshapeclass"): "da:daily du:duty yearly none",
    ("indmach012", "slipoption"): "variableslip fixedslip",
    ("invcontrol", "mode"): (
        "voltv:voltvar voltw:voltwatt dynamicreaccurr wattp:wattpf wattv:wattvar avr gfm"
    ),
    ("invcontrol", "combimode"): "vv_v:vv_vw vv_d:vv_drc",
    ("invcontrol", "voltage_curvex_ref"): "rat:rated rav:ravg avg",
    ("invcontrol", "voltwattyaxis"): "pa:pavailablepu pm:pmpppu pc:pctpmpppu kvaratingpu",
    ("invcontrol", "rateofchangemode"): "inactive lpf risefall",
    ("espvlcontrol", "type"): "systemcontroller localcontroller",
    ("gictransformer", "type"): "gsu auto yy",
    ("vsconverter", "vscmode"): "fixed pacv:pacvac pacq:pacqac vdcv:vdcvac vdcq:vdcqac",
    ("loadshape", "action"): "normalize",
    ("loadshape", "interpolation"): "avg edge",
    ("energymeter", "action"): "allocate clear reduce",
}
NAMES = {
    (kind, key): {
        word.partition(":")[0] if ":" in word else word[0]: word.rpartition(":")[2]
        for word in words.split()
    }
    for (kinds, keys), words in _LISTS.items()
    for kind in kinds.split()
    for key in keys.split()
}
"""For each class and property, the engine's names by the letters that choose them."""

CHOICES = frozenset(key for _, key in NAMES)


def respelt(kind: str, key: str, value: str, place: Place, notes: Notes) -> str:
    """`value`, with each word that the engine would miss replaced by the name that it means."""
    names = NAMES.get((kind, key)) or NAMES.get(("*", key))
    if names is None:
        return value
    is_list = is_quoted(value) and (key == "conns" or kind == "fuse")
    written = [unquote(item).lower() for item in (items(value) if is_list else [value])]
    meant = [_meant(word, names) for word in written]
    if meant == written:
        return value
    for word, name in zip(written, meant, strict=True):
        if word != name:
            message = (
                "A value is spelt in a way that this engine refuses or takes for its default. "
                "It was read as meant, so results can differ from plain OpenDSS."
            )
            notes.add(Code.VALUE_REPAIRED, message, place, f"{key}={word[:40]} is {name}")
    return f"[{' '.join(meant)}]" if is_list else meant[0]


def _meant(word: str, names: dict[str, str]) -> str:
    for start, name in names.items():
        if word.startswith(start):
            return word if len(word) <= len(name) and name.startswith(start) else name
    return word

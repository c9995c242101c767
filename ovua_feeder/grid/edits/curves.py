"""A shape or curve written out point by point, so that it needs no file."""

from typing import Any

_POINTS = {
    "tshape": "npts interval hour temp",
    "priceshape": "npts interval hour price",
    "growthshape": "npts year mult",
    "xycurve": "npts xarray yarray xshift yshift xscale yscale",
    "spectrum": "numharm harmonic %mag angle",
}
"""The properties that hold what each class reads from a file."""
CURVES = ("loadshape", *_POINTS)


def written_out(dss: Any, kind: str) -> str:
    """The properties of the active object, which is of one of the classes `CURVES`."""
    value = dss.Properties.Value
    if kind != "loadshape":
        names = [name for name in _POINTS[kind].split() if value(name).strip("[] ")]
        return " ".join(f"{name}={value(name)}" for name in names)
    shape = dss.LoadShape
    count, hours = shape.Npts(), shape.HrInterval()
    arrays = {
        "mult": shape.PMult(),
        "qmult": shape.QMult(),
        "hour": () if hours else shape.TimeArray(),
    }
    words = [f"npts={count} interval={hours!r} useactual={shape.UseActual()}"]
    words += [f"{key}=[{' '.join(map(str, it))}]" for key, it in arrays.items() if len(it) == count]
    if value("interpolation").lower() == "edge":
        words.append("interpolation=edge")
    return " ".join(words)

"""Look through a circuit's elements without changing them."""

from collections.abc import Iterator
from typing import Any

from ovua_feeder.model.syntax import quote


def each(dss: Any, kind: str) -> Iterator[str]:
    """Make each enabled element of class `kind` the active one in turn, and give its full name."""
    dss.Circuit.SetActiveClass(kind)
    more = dss.ActiveClass.First()
    while more:
        if dss.CktElement.Enabled():
            yield f"{kind}.{dss.ActiveClass.Name()}"
        more = dss.ActiveClass.Next()


def edit(element: str, properties: str) -> str:
    """The command that sets `properties` on `element`."""
    return f"edit {quote(element)} {properties}"


def bus_of(terminal: str) -> str:
    return terminal.partition(".")[0].lower()


def numbers(dss: Any, name: str) -> list[float]:
    """A property of the active object that is an array."""
    return [
        float(each) for each in dss.Properties.Value(name).strip("[]").replace(",", " ").split()
    ]


def option(dss: Any, name: str) -> str:
    """What Set has made of one of the circuit's options, in lower case."""
    dss.Text.Command(f"get {name}")
    return str(dss.Text.Result()).strip().lower()

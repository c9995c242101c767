"""Look through a circuit's elements without changing them."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from ovua_feeder.model.syntax import quote
from ovua_feeder.theory.arrays import Complex, Index

PROTECTIVE = ("fuse", "recloser", "relay")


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


def terminal_nodes(dss: Any) -> Index:
    """Of the active element, in a row for each terminal."""
    return np.array(dss.CktElement.NodeRef(), np.intp).reshape(dss.CktElement.NumTerminals(), -1)


def element_amps(dss: Any) -> Complex:
    """Into each conductor of the active element."""
    return np.array(dss.CktElement.Currents(), float).view(complex)


def node_volts(dss: Any) -> Complex:
    """Of the engine's last solution, without ground."""
    return np.array(dss.Circuit.YNodeVArray(), float).view(complex)


def option(dss: Any, name: str) -> str:
    """What Set has made of one of the circuit's options, in lower case."""
    dss.Text.Command(f"get {name}")
    return str(dss.Text.Result()).strip().lower()

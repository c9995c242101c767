"""Loads, generation and converters, by the nodes that they are connected to."""

from typing import Any, NamedTuple


class Equipment(NamedTuple):
    """`nodes` has the conductors of every terminal in turn."""

    name: str
    nodes: list[int]
    phases: int

    @property
    def kind(self) -> str:
        return self.name.partition(".")[0]

    def value(self, dss: Any, name: str) -> str:
        """One of its properties."""
        dss.Circuit.SetActiveElement(self.name)
        return str(dss.Properties.Value(name))


def read_equipment(dss: Any) -> list[Equipment]:
    """Every enabled element that is neither a branch nor a Vsource or Isource."""
    found, element = [], dss.CktElement
    more = dss.Circuit.FirstPCElement()
    while more:
        found.append(Equipment(element.Name().lower(), element.NodeRef(), element.NumPhases()))
        more = dss.Circuit.NextPCElement()
    return found

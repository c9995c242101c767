"""What support must not break in normal operation: one choice of `--limits` a file.

Each has one function, `build(problem, v) -> list[Guard]`, measured from the node volts `v`.
One that is on by default only for some fleets also has `applies(fleet, network) -> bool`.
"""

from collections.abc import Iterable
from importlib import import_module
from typing import TYPE_CHECKING

from ovua_feeder.common.plugins import load_from, names_in

if TYPE_CHECKING:
    from ovua_feeder.grid.feeder import Feeder
    from ovua_feeder.optimise.constraints import Guard
    from ovua_feeder.optimise.problem import DispatchProblem
    from ovua_feeder.theory.arrays import Complex


def names() -> list[str]:
    """In the order in which results list them."""
    return sorted(names_in(__name__), key=lambda name: (name != "voltage", name == "protection"))


def by_default(feeder: "Feeder") -> list[str]:
    """The guards that are on when `--limits` is not given."""
    rules = {name: getattr(load_from(__name__, name), "applies", None) for name in names()}
    return [
        name for name, rule in rules.items() if rule is None or rule(feeder.fleet, feeder.network)
    ]


def build(chosen: Iterable[str], problem: "DispatchProblem", v: "Complex") -> "list[Guard]":
    return [guard for name in chosen for guard in load_from(__name__, name).build(problem, v)]


def guards_of(problem: "DispatchProblem", v: "Complex | None" = None) -> "list[Guard]":
    """What the problem's limits ask for, measured from `v`: by default, before support."""
    if problem.guards is not None:
        return list(problem.guards)
    v = problem.before.flow.v if v is None else v
    always: list[Guard] = import_module(f"{__name__}._output").build(problem)
    kept = problem.kept(build(problem.limits.guards or (), problem, v))
    if not problem.limits.guards:
        return always
    # Against a new plant without support, harm to a bus is the support's own doing.
    vuf = vuf_limit(problem, v)
    return always + kept + (vuf if problem.case.plant else problem.kept(vuf))


def vuf_limit(problem: "DispatchProblem", v: "Complex") -> "list[Guard]":
    guards: list[Guard] = import_module(f"{__name__}._vuf_limit").build(problem, v)
    return guards

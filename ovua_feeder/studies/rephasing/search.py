"""The best phase moves: ranked on a linear model, and chosen by power flow."""

from collections.abc import Iterable, Iterator, Sequence
from itertools import chain, islice, zip_longest

import numpy as np

from ovua_feeder.grid.edits.moves import Move
from ovua_feeder.grid.powerflow.case import Flow
from ovua_feeder.grid.powerflow.measurements import Unbalance, loadings_of
from ovua_feeder.grid.wiring.supply_paths import SupplyPaths
from ovua_feeder.inputs.options import StudyOptions
from ovua_feeder.optimise.problems.move_sets import Chosen, MoveSets
from ovua_feeder.studies.common import monitoring_for
from ovua_feeder.studies.rephasing.estimates import Estimates, MovedCurrents
from ovua_feeder.studies.rephasing.states import Figures, States
from ovua_feeder.studies.siting import spread_out

_USUAL_STEP_PU = 0.00625
"""A tap step, where the model has no regulator to say."""

_NO_FURTHER = 0.0025
"""Of a rating, as for a dispatch: what an overload may grow by and count as no worse."""

_SURELY_OVER = 0.05
"""Of a rating. A set that is estimated this far past its bound is not worth a power flow."""

_MOST_COLUMNS = 100_000
"""Moves times states. Past that, the moves with the least power are left out."""

_LEAST_KVA = 1e-3
_PARENTS = 4
"""The best solved sets, whose own phasors correct the estimates of those that build on them."""

_MOST_STEERED = 20
"""Overloaded elements that the ranking itself allows for."""

_SCREENED = 30
"""Sets that are screened for overloads, for each that may be solved."""


class MoveSearch:
    """`refused` counts the sets that were better than the answer, by what ruled them out."""

    def __init__(self, states: States, moves: Sequence[Move], options: StudyOptions) -> None:
        self._states, self._limits, feeder = states, options.limits, states.feeder
        network, monitoring = feeder.network, monitoring_for(feeder, options)
        buses = spread_out(feeder, options, monitoring.unbalance.buses)
        self._watched, self._paths = network.buses.named(buses), SupplyPaths(network)
        self._bus_index = network.buses.index
        self._step_pu = max((each.step for each in feeder.regulators), default=_USUAL_STEP_PU)
        currents = MovedCurrents(feeder, moves)
        self.base = states.figures(feeder, map(currents.add, states.base()), self._watched)
        kva, self._worst = np.array(currents.kva), int(self.base.costs.argmax())
        sizes = np.sqrt((np.abs(kva) ** 2).mean(axis=0))
        kept = np.argsort(-sizes, kind="stable")[: _MOST_COLUMNS // len(kva)]
        kept = np.sort(kept[sizes[kept] > _LEAST_KVA])
        self.moves, self.kw = [moves[each] for each in kept], kva.real[self._worst, kept]
        self._solved: dict[Chosen, Figures | None] = {Chosen(): self.base}
        self._steered: set[str] = set()
        self._refusals: list[tuple[float, str]] = []
        self._kept: dict[int, list[tuple[Chosen, Figures]]] = {0: [(Chosen(), self.base)]}
        if not self.moves:
            return
        v, fleet = next(islice(states.base(), self._worst, None)), feeder.fleet
        amps = np.array(currents.amps)[:, kept].swapaxes(0, 1)
        estimates = Estimates(
            feeder, Flow(v, fleet.idle(), fleet.idle()), currents.nodes[kept], amps
        )
        changes = estimates.changes(Unbalance(network, buses).counting(*monitoring.sequences))
        owners = np.unique([each.element for each in self.moves], return_inverse=True)[1]
        self._sets = MoveSets(self.base.phasors, changes, owners)
        self._loadings = estimates.reader(loadings_of(network))

    def best_of(self, count: int) -> tuple[Chosen, Figures] | None:
        """The best allowed set of so many moves. Call it for 1, 2, 3… in turn."""
        if not self.moves:
            return None
        trials, self._kept[count] = self._states.trials, []
        parents = [(chosen, it.phasors) for chosen, it in self._kept[count - 1][:_PARENTS]]
        lists = zip_longest(self._sets.extended(parents), self._sets.widen())
        self._try(filter(None, chain.from_iterable(lists)), count, trials - trials // 3)
        if count > 1 and self._kept[count]:
            chosen, figures = self._kept[count][0]
            self._try(
                self._sets.extended(self._sets.without(chosen, figures.phasors)), count, trials // 3
            )
        elif count == 1 or not self._kept[count]:
            self._try(
                self._sets.extended(parents), count, trials // 3 if self._kept[count] else trials
            )
        return next(iter(self._kept[count]), None)

    def figures(self, chosen: Chosen) -> Figures | None:
        if chosen not in self._solved:
            moves = [self.moves[each] for each in sorted(chosen)]
            self._solved[chosen] = self._states.with_moves(moves, self._watched)
        return self._solved[chosen]

    def refused(self, cost_pct: float) -> list[str]:
        """What ruled out the solved sets that were better than this, best first."""
        return list(dict.fromkeys(why for cost, why in sorted(self._refusals) if cost < cost_pct))

    def shifted(self, chosen: Chosen, now: Figures) -> list[str]:
        """What ends further past its rating: with the thermal guard, only one phase of a bank."""
        return [
            f"{name} ({self.base.loading[name]:.0%} to {now.loading[name]:.0%})"
            for name in sorted(self._carrying(chosen) & now.loading.keys())
            if now.loading[name] > max(self.base.loading[name] + _NO_FURTHER, 1)
        ]

    def _carrying(self, chosen: Chosen) -> set[str]:
        buses = (self._bus_index[self.moves[it].bus] for it in chosen)
        return set[str]().union(*map(self._paths.carrying, buses))

    def _try(self, ranked: Iterable[Chosen], count: int, trials: int) -> None:
        for chosen in islice(self._worth_solving(islice(ranked, _SCREENED * trials)), trials):
            if (figures := self.figures(chosen)) is None:
                continue
            if why := self._broken(chosen, figures):
                self._refusals.append((figures.cost_pct, why))
            else:
                self._kept[count].append((chosen, figures))
        self._kept[count].sort(key=lambda each: each[1].cost_pct)

    def _worth_solving(self, ranked: Iterable[Chosen]) -> Iterator[Chosen]:
        """The best set is solved in any case, so that what rules it out can be named."""
        loadings = self._loadings.measurement
        for place, chosen in enumerate(ranked):
            if chosen in self._solved:
                continue
            if place and "thermal" in (self._limits.guards or ()):
                highest = loadings.highest(
                    np.abs(self._loadings.after(sorted(chosen), self._worst))
                )
                past = np.flatnonzero(highest > 1).tolist()
                over = {loadings.owners[it]: highest[it] for it in past}
                if self._overloaded(chosen, over, _SURELY_OVER):
                    continue
            yield chosen

    def _overloaded(self, chosen: Chosen, loading: dict[str, float], slack: float) -> str | None:
        """An element that the moves overload. Later rankings then steer clear of that too."""
        for name in sorted(self._carrying(chosen) & loading.keys()):
            if loading[name] > self._bound(name) + slack:
                if name not in self._steered and len(self._steered) < _MOST_STEERED:
                    self._steered.add(name)
                    self._sets.guard(*self._loadings.of_owner(name, self._worst), self._bound(name))
                return name
        return None

    def _bound(self, name: str) -> float:
        """A link is judged by its fullest phase, however many elements model it."""
        was = max(self.base.loading.get(it, 0.0) for it in self._paths.bank_of(name))
        return was + _NO_FURTHER if was > 1 else 1.0

    def _broken(self, chosen: Chosen, now: Figures) -> str | None:
        limits, was, guards = self._limits, self.base, self._limits.guards or ()
        if blown := sorted((now.opening.keys() - was.opening.keys()) & self._carrying(chosen)):
            return f"the pickup of {now.opening[blown[0]]}"
        if "voltage" in guards:
            if now.v_min_pu < min(limits.v_min_pu, was.v_min_pu) - self._step_pu:
                return "the lowest voltage"
            if now.v_max_pu > max(limits.v_max_pu, was.v_max_pu) + self._step_pu:
                return "the highest voltage"
        if "thermal" in guards and (name := self._overloaded(chosen, now.loading, 0.0)):
            return f"the rating of {name}"
        if "zero-sequence" in guards and now.highest_v0_pct > max(
            limits.v0_pct, was.highest_v0_pct
        ):
            return "the limit on V0/V1"
        return None

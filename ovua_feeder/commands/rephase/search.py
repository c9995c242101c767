"""The best phase moves: ranked on a linear model, and chosen by what the judge finds."""

from collections.abc import Iterable, Iterator, Sequence
from contextlib import AbstractContextManager, nullcontext
from itertools import chain, islice, zip_longest

import numpy as np

from ovua_feeder.commands.rephase.estimates import Estimates, MovedCurrents
from ovua_feeder.commands.rephase.quick_flows import QuickFlows
from ovua_feeder.commands.rephase.trials import Trial, Trials
from ovua_feeder.commands.size.siting import spread_out
from ovua_feeder.common.heartbeat import heartbeat
from ovua_feeder.common.wording import binding_phrases
from ovua_feeder.grid.edits.moves import Move
from ovua_feeder.grid.feeder import Feeder
from ovua_feeder.grid.powerflow.case import Flow
from ovua_feeder.grid.powerflow.measurements import Unbalance, loadings_of
from ovua_feeder.grid.wiring.supply_paths import SupplyPaths
from ovua_feeder.inputs.options import StudyOptions
from ovua_feeder.judge.conditions import Snapshot
from ovua_feeder.judge.problems import monitoring_for
from ovua_feeder.judge.steps import Steps
from ovua_feeder.limits.thermal import LOADING
from ovua_feeder.optimise.problems.move_sets import Chosen, MoveSets
from ovua_feeder.results.parts import BindingLimit
from ovua_feeder.theory.arrays import Complex, Index

NODE_STEPS = 1_500_000
"""Of each set's run through the hours, which then takes a few seconds at most."""
_NODE_TRIALS, _TRIALS = 80_000, (5, 400)
"""Nodes times sets that are solved for each number of moves, and the least and most sets."""
_STEPS_AS_AN_EDIT = 30
"""Making the moves and reading the circuit takes about as long as this many steps through time."""
_WORTH_A_MOVE = (0.01, 0.01)
"""Points, and a share of what is left: a crew is not sent out for less than their sum."""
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
    """Over the `steps`, or else at the snapshot, where the feeder must stand with no fleet."""

    def __init__(
        self, feeder: Feeder, steps: Steps | None, moves: Sequence[Move], options: StudyOptions
    ) -> None:
        self._feeder, self.steps, self._limits = feeder, steps, options.limits.guards or ()
        self._conditions = steps or Snapshot()
        network, monitoring = feeder.network, monitoring_for(feeder, options)
        buses = spread_out(feeder, options, monitoring.unbalance.buses)
        self._trials = Trials(feeder, options, network.buses.named(buses))
        self._paths, self._bus_index = SupplyPaths(network), network.buses.index

        currents = MovedCurrents(feeder, moves)
        self.base = self._trials.judged((), self._conditions, currents.add)
        kva, self.worst_state = np.array(currents.kva), int(self.base.costs.argmax())
        sizes = np.sqrt((np.abs(kva) ** 2).mean(axis=0))
        kept = np.argsort(-sizes, kind="stable")[: _MOST_COLUMNS // len(kva)]
        kept = np.sort(kept[sizes[kept] > _LEAST_KVA])
        self.moves, self.kw = [moves[each] for each in kept], kva.real[self.worst_state, kept]

        # A regulator that has reversed would carry its mode from one quick flow to the next.
        is_quick = not (steps or feeder.has_reversed)
        work = 1.0 if is_quick else _STEPS_AS_AN_EDIT + len(kva) / 4
        self._budget = int(np.clip(_NODE_TRIALS / network.size / work, *_TRIALS))
        self._quick = QuickFlows(feeder) if is_quick else None
        self._most_loading = self.base.outcome.allowed(LOADING)
        self._solved: dict[Chosen, Trial | None] = {Chosen(): self.base}
        self._allowed: dict[int, list[tuple[Chosen, Trial]]] = {0: [(Chosen(), self.base)]}
        self._steered: set[str] = set()
        self._refusals: list[tuple[float, str]] = []
        if self.moves:
            watched = Unbalance(network, buses).counting(*monitoring.sequences)
            self._linearise(watched, currents.nodes[kept], np.array(currents.amps)[:, kept])

    def improving(self, most: int, *, to_the_limit: bool = False) -> Iterator[tuple[Chosen, Trial]]:
        """Ever larger sets, each worth its further moves, or the first to meet the VUF limit.

        With `to_the_limit`, a set that meets the limit goes before a better one that does not.
        """
        chosen, last, (points, share) = Chosen(), self.base, _WORTH_A_MOVE
        for count in range(1, most + 1 if self.moves else 0):
            heartbeat(count - 1, most)
            if count not in self._allowed:
                self._search(count)
            if not (ranked := self._allowed[count]):
                continue
            found = ranked[0]
            if to_the_limit:
                found = next((it for it in ranked if it[1].outcome.meets_vuf_limit), found)
            gain = last.cost_pct - found[1].cost_pct
            meets = found[1].outcome.meets_vuf_limit and not last.outcome.meets_vuf_limit
            if meets or gain > (points + share * last.cost_pct) * (count - len(chosen)):
                chosen, last = found
                yield found
        heartbeat(most, most)

    def best(self, most: int) -> tuple[Chosen, Trial]:
        """The last of `improving` that the judge itself allows."""
        while True:
            *_, (chosen, trial) = (Chosen(), self.base), *self.improving(most)
            if self._quick is None or not chosen:
                return chosen, trial
            moves = [self.moves[place] for place, _ in self.in_order(chosen)]
            judged = self._trials.tried(moves, self._conditions)
            if judged is not None and not self._refuse(chosen, judged):
                return chosen, judged
            self._allowed[len(chosen)].pop(0)

    def in_order(self, chosen: Chosen) -> list[tuple[int, Trial | None]]:
        """Each next move is the one that gains most. With each, the trial of those so far."""
        order: list[tuple[int, Trial | None]] = []
        with self._editing():
            while left := sorted(chosen - (made := Chosen(place for place, _ in order))):
                tried = [(place, self._trial(made | {place})) for place in left]
                order.append(min(tried, key=lambda it: it[1].cost_pct if it[1] else np.inf))
        return order

    def refused(self, trial: Trial) -> list[str]:
        """What ruled out the solved sets that were clearly better than this, best first."""
        better = trial.cost_pct - _WORTH_A_MOVE[0]
        return list(dict.fromkeys(why for cost, why in sorted(self._refusals) if cost < better))

    def carrying(self, chosen: Chosen) -> set[str]:
        """The lines and transformers that feed what is moved."""
        buses = (self._bus_index[self.moves[it].bus] for it in chosen)
        return set[str]().union(*map(self._paths.carrying, buses))

    def _linearise(self, watched: Unbalance, nodes: Index, amps: Complex) -> None:
        """About the worst state. `amps` are by state and move."""
        feeder, states = self._feeder, iter(range(self.worst_state + 1))

        def at_the_worst(v: Complex) -> None:
            if next(states) == self.worst_state:
                flow = Flow(v, feeder.fleet.idle(), feeder.fleet.idle())
                estimates = Estimates(feeder, flow, nodes, amps.swapaxes(0, 1))
                owners = np.unique([each.element for each in self.moves], return_inverse=True)[1]
                self._sets = MoveSets(self.base.phasors, estimates.changes(watched), owners)
                self._loadings = estimates.reader(loadings_of(feeder.network))

        if self.steps is None:
            at_the_worst(feeder.settled)
        else:
            until_then = self.steps.at(self.steps.times_s[: self.worst_state + 1])
            self._trials.judged((), until_then, at_the_worst)

    def _search(self, count: int) -> None:
        """Solve the most promising sets of so many moves. Call it for 1, 2, 3… in turn."""
        budget, allowed = self._budget, self._allowed.setdefault(count, [])
        parents = [(chosen, it.phasors) for chosen, it in self._allowed[count - 1][:_PARENTS]]
        lists = zip_longest(self._sets.extended(parents), self._sets.widen())
        with self._editing():
            if self._steered:  # So that an overload which rules out better moves can be named.
                self._try(self._sets.extended(parents, guarded=False), count, 1)
            self._try(filter(None, chain.from_iterable(lists)), count, budget - budget // 3)
            if count > 1 and allowed:
                chosen, trial = allowed[0]
                exchanged = self._sets.extended(self._sets.without(chosen, trial.phasors))
                self._try(exchanged, count, budget // 3)
            else:
                self._try(self._sets.extended(parents), count, budget // 3 if allowed else budget)

    def _refuse(self, chosen: Chosen, trial: Trial) -> bool:
        """Whether the trial adds a violation. If so, the set is remembered as ruled out."""
        added = trial.outcome.added_to(self.base.outcome, self._limits)
        if not added:
            return False
        (why,) = binding_phrases([BindingLimit(kind=added[0].quantity.name, name=added[0].owner)])
        self._refusals.append((trial.cost_pct, why))
        carrying = self.carrying(chosen)
        self._steer(it.owner for it in added if it.quantity is LOADING and it.owner in carrying)
        return True

    def _editing(self) -> AbstractContextManager[None]:
        return nullcontext() if self._quick is None else self._quick.editing()

    def _trial(self, chosen: Chosen) -> Trial | None:
        if chosen not in self._solved:
            moves = [self.moves[each] for each in sorted(chosen)]
            if self._quick is None:
                self._solved[chosen] = self._trials.tried(moves, self._conditions)
            else:
                v = self._quick.solve(moves)
                self._solved[chosen] = None if v is None else self._trials.of_one_state(v)
        return self._solved[chosen]

    def _try(self, ranked: Iterable[Chosen], count: int, budget: int) -> None:
        for chosen in islice(self._worth_solving(islice(ranked, _SCREENED * budget)), budget):
            if (trial := self._trial(chosen)) is not None and not self._refuse(chosen, trial):
                self._allowed[count].append((chosen, trial))
        self._allowed[count].sort(key=lambda each: each[1].cost_pct)

    def _worth_solving(self, ranked: Iterable[Chosen]) -> Iterator[Chosen]:
        """The best set is solved in any case, so that what rules it out can be named."""
        for place, chosen in enumerate(ranked):
            if chosen in self._solved:
                continue
            if place and "thermal" in self._limits and (over := self._surely_overloaded(chosen)):
                self._steer(over)
            else:
                yield chosen

    def _surely_overloaded(self, chosen: Chosen) -> list[str]:
        loadings = self._loadings.measurement
        estimated = loadings.highest(np.abs(self._loadings.after(sorted(chosen), self.worst_state)))
        past = {loadings.owners[it]: estimated[it] for it in np.flatnonzero(estimated > 1).tolist()}
        return [
            name
            for name in sorted(self.carrying(chosen) & past.keys())
            if past[name] > self._most_loading[name] + _SURELY_OVER
        ]

    def _steer(self, overloaded: Iterable[str]) -> None:
        """Have later rankings keep clear of the first of these overloads."""
        for name in islice(overloaded, 1):
            if name not in self._steered and len(self._steered) < _MOST_STEERED:
                self._steered.add(name)
                readings = self._loadings.of_owner(name, self.worst_state)
                self._sets.guard(*readings, self._most_loading[name])

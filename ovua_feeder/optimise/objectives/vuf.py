"""The worst VUF among the monitored buses."""

from types import MappingProxyType

from ovua_feeder.grid.powerflow.responses import Response
from ovua_feeder.optimise.active_set import ActiveSet
from ovua_feeder.optimise.cones import Answer, ConeProgram
from ovua_feeder.optimise.constraints import VUF_TOLERANCE_PCT, unbalance_cones
from ovua_feeder.optimise.objectives._objective import Objective
from ovua_feeder.optimise.variables import DecisionVariables, Point
from ovua_feeder.theory.arrays import Real

SEQUENCES = (2,)


class WorstUnbalance(Objective):
    """Minimise τ, the change of the worst unbalance among the monitored buses:

    100·‖Vk + Sk·Δu‖ ≤ worst·(|V1| + Δ|V1|) + τ·|V1|    at each of them
    """

    unknowns = MappingProxyType({"worst": 1})
    prefers_low_spread = True

    def __init__(self, variables: DecisionVariables) -> None:
        super().__init__(variables)
        monitoring = variables.problem.monitoring
        self._unbalance, self._readings = monitoring.minimised, monitoring.at_buses
        # A time series has thousands of steps, and reports one decimal fewer.
        self.resolution = (3e-4, 5e-4) if variables.problem.warm is None else (2e-3, 5e-3)

    def at(self, point: Point) -> float:
        return point.state.cost_pct

    def planned(self, point: Point, u: Real, answer: Answer) -> float:
        return point.state.cost_pct + float(answer.x["worst"][0])

    def formulate(
        self, program: ConeProgram, point: Point, response: Response, active: ActiveSet
    ) -> None:
        buses, state = active["worst"], point.state
        phasors = state.readings[self._unbalance.rows_of(buses)]
        slopes = response.rows(self._unbalance, buses)
        active.priced["worst"] = unbalance_cones(
            program, phasors, slopes, state.cost_pct, {"worst": 1.0}
        )
        program.cost("worst", 1.0)
        super().formulate(program, point, response, active)

    def add_violated(
        self, point: Point, answer: Answer | None, response: Response, active: ActiveSet
    ) -> bool:
        readings, level = point.state.readings[self._readings], -VUF_TOLERANCE_PCT
        if answer is not None:
            readings = readings + response.change(self._unbalance, answer.x["move"])
            level = self.planned(point, point.u, answer)
            level += self.negligible(level) / 2
        elif len(active["worst"]):
            return False
        over = (self._unbalance.sizes(readings) - level) / VUF_TOLERANCE_PCT
        return active.add("worst", over, self._unbalance, readings, response)


OBJECTIVE = WorstUnbalance

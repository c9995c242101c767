"""On with any other guard: support takes no bus above the VUF limit, or further above.

Lowering the worst bus alone can push many others past the limit.
"""

from ovua_feeder.grid.powerflow.measurements import unbalance_of
from ovua_feeder.optimise.constraints import VUF_TOLERANCE_PCT, Guard, UnbalanceGuard
from ovua_feeder.optimise.problem import DispatchProblem
from ovua_feeder.theory.arrays import Complex

KIND = "vuf-limit"


def build(problem: DispatchProblem, v: Complex) -> list[Guard]:
    every, monitored = unbalance_of(problem.network), problem.monitoring.unbalance
    # Where they are the same buses, the objective's slopes serve the guard too.
    buses = monitored if monitored.owners == every.owners else every
    limit = problem.limits.bus_vuf_pct
    harm = f"above {limit:g}% VUF, or further above: {{where}} is at {{size:.2f}}%"
    return [UnbalanceGuard.no_worse(KIND, buses, v, limit, 1, VUF_TOLERANCE_PCT, harm=harm)]

"""Does the model load and solve, and how unbalanced is it?"""

from dataclasses import replace

import pandas as pd

from ovua_feeder.commands.check.summary import CheckSummary
from ovua_feeder.commands.shared.model_review import REVIEWED_LIMITS, broken_limits, oddities
from ovua_feeder.commands.shared.opening import open_feeder
from ovua_feeder.commands.shared.records import record
from ovua_feeder.common.wording import side_of_limit
from ovua_feeder.grid.wiring.network import Network
from ovua_feeder.inputs.options import FeederInputs, StudyOptions
from ovua_feeder.judge.measures import bus_figures, feeder_figures
from ovua_feeder.judge.outcome import Outcome
from ovua_feeder.judge.problems import monitoring_for
from ovua_feeder.results.record import Record


def run(inputs: FeederInputs, options: StudyOptions) -> Record[CheckSummary]:
    feeder = open_feeder(inputs, needs_fleet=False)
    network, case = feeder.network, feeder.case(options.event)
    monitored = monitoring_for(feeder, options, normal=True).unbalance
    v = case.before.v
    limit = options.limits.vuf_pct
    state = feeder_figures(feeder, case, v, monitored, limit)
    three_phase = network.buses.named(network.buses.three_phase)
    buses = pd.DataFrame({"bus": three_phase, **bus_figures(network, v)})
    limits = replace(options.limits, guards=REVIEWED_LIMITS)
    outcome = Outcome.of_one_state(feeder, limits, monitored, v)
    worst = outcome.vuf.value
    verdict = f"in {options.event}"
    if options.event.normal:
        verdict = side_of_limit(limit, within=outcome.meets_vuf_limit)
    summary = CheckSummary(
        headline=(
            f"The model solves. Its worst VUF is {worst:.2f}% at bus {state.worst_bus}, {verdict}."
        ),
        converged=True,
        event=str(options.event),
        nodes=network.size - 1,
        buses=len(network.buses.names),
        three_phase_buses=len(three_phase),
        vuf_limit_pct=limit,
        frequency_hz=feeder.frequency_hz,
        regulators=len(feeder.regulators),
        state=replace(state, buses_above_limit=int((buses["vuf_pct"] > limit).sum())),
    )
    warnings = [*inputs.warnings, *oddities(feeder)]
    if options.event.normal:
        warnings += broken_limits(outcome)
    tables = {"buses": buses, "conductors": _conductors(network)}
    return record("check", feeder, summary, warnings, tables)


def _conductors(network: Network) -> pd.DataFrame:
    """How each node was read."""
    wiring, buses = network.wiring, network.buses
    rows = [
        (
            name,
            number,
            wiring.role[node],
            "abc"[wiring.phase[node]] if wiring.phase[node] >= 0 else "",
            section.earthing if (section := wiring.section[node]) else "",
            buses.base[bus],
        )
        for bus, name in enumerate(buses.names)
        for number, node in buses.nodes[bus].items()
    ]
    return pd.DataFrame(rows, columns=["bus", "node", "role", "phase", "earthing", "base_volts"])

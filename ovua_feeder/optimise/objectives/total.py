"""The worst total unbalance, 100·√(|V2|² + |V0|²)/|V1|, among the monitored buses."""

from ovua_feeder.optimise.objectives.vuf import WorstUnbalance

SEQUENCES, OBJECTIVE = (2, 0), WorstUnbalance

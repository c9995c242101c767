"""All inverters together minimise the worst monitored unbalance, each with what it has to offer.

That is I2 for a three-wire unit, I2 and I0 for a four-leg one, and a single-phase unit's reactive
current.
"""

from ovua_feeder.devices.fleet import Freedom
from ovua_feeder.strategies._strategy import Strategy

STRATEGY = Strategy.optimising(Freedom.SUPPORT)

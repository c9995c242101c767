"""All inverters together minimise the worst monitored VUF with their I2."""

from ovua_feeder.devices.fleet import Freedom
from ovua_feeder.strategies._strategy import Strategy

STRATEGY = Strategy.optimising(Freedom.SUPPORT)

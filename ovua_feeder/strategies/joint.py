"""As `coordinated`, with I1 free as well: raising V1 lowers VUF too."""

from ovua_feeder.devices.fleet import Freedom
from ovua_feeder.strategies._strategy import Strategy

STRATEGY = Strategy.optimising(Freedom.SUPPORT, Freedom.ALL)

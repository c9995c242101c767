"""Inverters: how they are connected, what they may carry, and the fleet as one vector."""

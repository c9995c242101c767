"""The fixed point, events, sensitivities and measurements."""

"""The model's own controls and clock, acting on this tool's power flows."""

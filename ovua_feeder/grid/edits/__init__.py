"""Changes written as OpenDSS commands: the inverters, and the replay."""

"""What happens to a feeder under a plan. Whatever proposes a change never judges it."""

"""A feeder through time: what `timeseries` and `--at` share."""

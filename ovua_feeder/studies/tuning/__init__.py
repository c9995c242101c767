"""The steps of `tune`: operating points, the gains, the lags, and their trial."""

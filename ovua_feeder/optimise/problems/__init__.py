"""Dispatch, hosting and sizing, each assembled from variables, an objective and guards."""

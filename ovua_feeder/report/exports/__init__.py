"""A result as a workbook, and as a layer for a GIS."""

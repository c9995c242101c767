"""The maps and charts that the reports of several commands have."""

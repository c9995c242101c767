"""Sections and tables that the reports of several commands have."""

"""The reader of the tables that users hand in: CSV, TSV, xlsx or a DataFrame."""

"""Read tables as people really save them, and shape their columns for the fits."""

from queuelib.reading.table import Table, open_table, read_table

__all__ = ["Table", "open_table", "read_table"]

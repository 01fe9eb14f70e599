"""Read tables as people really save them, and shape their columns for the fits."""

from queuelib.toolkit.reading.options import Options
from queuelib.toolkit.reading.table import Table, open_table, read_table

__all__ = ["Options", "Table", "open_table", "read_table"]

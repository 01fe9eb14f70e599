"""From a file of entries and exits to the time spent inside."""

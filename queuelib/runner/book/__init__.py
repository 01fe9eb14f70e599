"""The report of a batch: a book of the scorecard, the executed notebooks and the docs."""

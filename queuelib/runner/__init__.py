"""The command line: papermill, run folders, the scorecard and the report."""

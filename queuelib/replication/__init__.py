"""What turns methods into a replication: claims, repeats, figures, the runner and the scorecard."""

from queuelib.replication.study import Study

__all__ = ["Study"]

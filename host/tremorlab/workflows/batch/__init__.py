"""One assessment over a whole manifest."""

from tremorlab.workflows.batch.running import Batch, run_batch

__all__ = ["Batch", "run_batch"]

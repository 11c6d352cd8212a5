"""Many runs at once: instances by seeds by configurations, on this machine or a Ray cluster."""

from hhc_gpu.sweeping.execution.scheduler import SweepProgress
from hhc_gpu.sweeping.folder import read_rows
from hhc_gpu.sweeping.rows import Row
from hhc_gpu.sweeping.sweeper import SweepResult, sweep

__all__ = ["Row", "SweepProgress", "SweepResult", "read_rows", "sweep"]

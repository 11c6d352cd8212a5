"""Optimal start times for a plan's routes."""

from hhc_gpu.timing.optimality import needs_solver
from hhc_gpu.timing.retiming import retime

__all__ = ["needs_solver", "retime"]

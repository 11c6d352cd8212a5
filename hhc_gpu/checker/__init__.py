"""Judges a plan in plain Python, exactly, and shares no cost code with the kernels."""

from hhc_gpu.checker.judge import check

__all__ = ["check"]

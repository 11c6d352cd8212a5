"""Replanning: a new plan that keeps what has begun and changes little else."""

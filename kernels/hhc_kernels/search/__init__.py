"""Improving a plan: ruin and recreate under simulated annealing, and repair."""

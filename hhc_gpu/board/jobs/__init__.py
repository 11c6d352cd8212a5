"""Searches, in a process of their own that keeps the kernels loaded."""

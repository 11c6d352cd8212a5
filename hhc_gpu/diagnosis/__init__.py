"""Explains what cannot be planned: why a visit is left out, and which input contradicts itself."""

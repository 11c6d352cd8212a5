"""Rewrites of an instance before its search: objectives, day patterns and clusters."""

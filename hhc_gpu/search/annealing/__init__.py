"""Drives the ruin-and-recreate kernel: temperatures, launches and where to ruin."""

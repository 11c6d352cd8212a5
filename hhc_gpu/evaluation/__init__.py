"""Facts that the checker, timing, diagnosis and reports all read: an instance with its
shorthands resolved, and the legs, waits and totals of a plan's routes. Nothing here judges.
"""

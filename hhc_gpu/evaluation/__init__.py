"""Facts that the checker, timing, diagnosis and reports all read: an instance with its
shorthands resolved, and the walk along each route of a plan. Nothing here judges.
"""

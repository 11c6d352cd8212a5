"""Other solvers' models of the problems that they can express, for other_solvers.py."""

"""The structs that kernels read and write: the problem, a plan's state, and its undo log."""

"""Moving a call by hand: where it fits, how the routes are re-timed, and what that changes."""

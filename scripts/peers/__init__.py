"""Other solvers' models of the problems that they can express, for bench_peers.py."""

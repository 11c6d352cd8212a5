"""The benchmarks of docs/benchmarks.md. Each runs as `python scripts/benchmarks/NAME.py`.

Run in that way, a file first puts `scripts/` on the path, so that it can import this package.
The tests import the package too; it imports nothing of theirs.
"""

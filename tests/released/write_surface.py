"""Writes the surface of the installed hhc-gpu to a folder: `python write_surface.py FOLDER`.

Run it only with the Python of a release, and give each release a new folder. A stored surface is a
promise, so it is never rewritten to make a test pass.
"""

import json
import sys
import tempfile
from pathlib import Path

from released_api import describe_commands, describe_python, exported_names
from released_runs import describe_runs

from hhc_gpu.cli import app


def write(path, subjects):
    lines = (f"{json.dumps(name)}: {json.dumps(subjects[name])}" for name in sorted(subjects))
    path.write_text("{\n" + ",\n".join(lines) + "\n}\n", "utf-8")


if __name__ == "__main__":
    folder = Path(sys.argv[1])
    folder.mkdir(parents=True)
    write(folder / "python.json", describe_python(exported_names()))
    write(folder / "commands.json", describe_commands(app))
    with tempfile.TemporaryDirectory() as scratch:
        write(folder / "runs.json", describe_runs(scratch))

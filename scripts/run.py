"""Sets up .venv with the tested versions, with Python alone. Then:

python scripts/run.py board [OPTIONS OF hhc serve]   opens the board on an example week in build/
python scripts/run.py demo [OPTIONS OF hhc solve]    plans the example day
python scripts/run.py test [OPTIONS OF pytest]       runs the tests
python scripts/run.py install [EXTRAS]               does no more; EXTRAS are as in dev,ray
"""

import hashlib
import os
import signal
import subprocess
import sys
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
ENVIRONMENT = ROOT / ".venv"
PROGRAMS = ENVIRONMENT / ("Scripts" if os.name == "nt" else "bin")
PYTHON = str(PROGRAMS / ("python.exe" if os.name == "nt" else "python"))
OLDEST_PYTHON = (3, 11)
FAILED = 2
SHOWN_LOG_LINES = 30


def install(extras: str = "") -> None:
    """Does nothing if all is up to date."""
    stamp = ENVIRONMENT / ("installed" + (f"-{extras}" if extras else ""))
    lists = b"".join((ROOT / name).read_bytes() for name in ("pyproject.toml", "constraints.txt"))
    wanted = hashlib.sha256(os.fsencode(ROOT) + lists).hexdigest()
    if os.path.exists(PYTHON) and stamp.exists() and stamp.read_bytes() == wanted.encode():
        return
    if not _has_pip():
        if sys.version_info < OLDEST_PYTHON:
            _fail("hhc-gpu needs Python 3.11 or later. Run this with one, or name it in PYTHON.")
        if subprocess.call([sys.executable, "-m", "venv", str(ENVIRONMENT)]):
            _fail("Python could not make .venv. On Debian and Ubuntu, install python3-venv.")
    log = ENVIRONMENT / "install.log"
    _say("Installing into .venv, which can take a few minutes. The log is .venv/install.log.")
    project = f".[{extras}]" if extras else "."
    pip = [PYTHON, "-m", "pip", "install", "--constraint", "constraints.txt", "--editable", project]
    with log.open("wb") as output:
        if subprocess.call(pip, stdout=output, stderr=subprocess.STDOUT):
            _fail("\n".join(log.read_text(errors="replace").splitlines()[-SHOWN_LOG_LINES:]))
    # pip does this for all but an editable install, and it spares each start half a second.
    subprocess.call([PYTHON, "-m", "compileall", "-q", "hhc_gpu", "kernels"])
    stamp.write_bytes(wanted.encode())


def board(*options: str) -> None:
    install("web")
    (ROOT / "build").mkdir(exist_ok=True)
    os.chdir(ROOT / "build")
    _end_with("hhc_gpu", "serve", *options)


def demo(*options: str) -> None:
    install()
    (ROOT / "build").mkdir(exist_ok=True)
    outputs = ("--output", "build/day.plan.json", "--report", "build/day.html")
    _end_with("hhc_gpu", "solve", "examples/day.json", "--seconds", "3", *outputs, *options)


def test(*options: str) -> None:
    install("dev,ray")
    os.environ["PATH"] = os.pathsep.join([str(PROGRAMS), os.environ.get("PATH", "")])
    _end_with("pytest", *options)


def _has_pip() -> bool:
    version = [PYTHON, "-m", "pip", "--version"]
    return os.path.exists(PYTHON) and not subprocess.run(version, capture_output=True).returncode


def _end_with(module: str, *arguments: str) -> None:
    command = [PYTHON, "-m", module, *arguments]
    if os.name != "nt":
        os.execv(PYTHON, command)
    # Windows cannot replace a process. Ctrl-C reaches both, and is for the child to handle.
    signal.signal(signal.SIGINT, lambda *_: None)
    sys.exit(subprocess.call(command))


def _say(text: str) -> None:
    print(text, file=sys.stderr, flush=True)


def _fail(text: str) -> None:
    _say(text)
    sys.exit(FAILED)


if __name__ == "__main__":
    name, *rest = sys.argv[1:] or [""]
    if name not in ("board", "demo", "test", "install") or (name == "install" and rest[1:]):
        _fail(__doc__)
    os.chdir(ROOT)
    {"board": board, "demo": demo, "test": test, "install": install}[name](*rest)

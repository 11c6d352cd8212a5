"""The error that bad input raises, and its kind for faults of the machine."""

import os
from collections.abc import Iterable
from dataclasses import dataclass

Path = tuple[str | int, ...]


@dataclass(frozen=True)
class Problem:
    """One thing wrong with the input. `path` leads to it through the JSON keys."""

    cause: str
    place: str = ""
    path: Path = ()

    def __str__(self) -> str:
        return f"{self.place}: {self.cause}" if self.place else self.cause


def in_file(problem: Problem, file: str) -> str:
    """With the file's path before it. A place in a CSV file already begins with its name."""
    name = os.path.basename(file)
    if name and (problem.place == name or problem.place.startswith(f"{name}, ")):
        return f"{file}{str(problem).removeprefix(name)}"
    return f"{file}: {problem}" if file else str(problem)


class InputError(ValueError):
    """Input that cannot be used: the file, and each place in it with its cause."""

    def __init__(self, problems: str | Problem | Iterable[Problem], file: str = "") -> None:
        if isinstance(problems, str):
            problems = Problem(problems)
        self.problems = (problems,) if isinstance(problems, Problem) else tuple(problems)
        self.file = file
        super().__init__(self.problems, file)

    def __str__(self) -> str:
        return "\n".join(in_file(problem, self.file) for problem in self.problems)


class MachineError(InputError):
    """The input is fine, but a disk is full, a file is in use or a cluster is taken."""

"""An instance that was read, with the means to speak of it in terms of its file."""

import logging
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace

from hhc_gpu.errors import InputError, Problem
from hhc_gpu.formats.no_effect import without_effect
from hhc_gpu.model import Instance


@dataclass(frozen=True, eq=False)
class Source:
    """`in_sheets` puts a problem at its cell, if the file has cells.

    `warnings` are those of reading it, and `doubts` those of them after which a plan is probably
    not the one that is wanted.
    """

    instance: Instance
    file: str
    in_sheets: Callable[[Problem], Problem] | None = None
    warnings: tuple[Problem, ...] = ()
    doubts: tuple[Problem, ...] = ()

    def locate(self, problem: Problem) -> Problem:
        return self.in_sheets(problem) if self.in_sheets else problem

    def warn_of_no_effect(self) -> "Source":
        """Log the warnings, and return the source with them among its own."""
        problems = tuple(map(self.locate, without_effect(self.instance)))
        for problem in problems:
            logging.getLogger("hhc_gpu").warning("%s: %s", self.file, problem)
        return replace(self, warnings=self.warnings + problems)

    @contextmanager
    def locating(self) -> Iterator[None]:
        """Errors and warnings that name keys of the instance give their cells instead."""
        log = logging.getLogger("hhc_gpu")
        log.addFilter(self._locate_arguments)
        try:
            yield
        except InputError as error:
            if error.file or not any(problem.path for problem in error.problems):
                raise
            raise InputError(map(self.locate, error.problems), self.file) from None
        finally:
            log.removeFilter(self._locate_arguments)

    def _locate_arguments(self, record: logging.LogRecord) -> bool:
        if isinstance(record.args, tuple):
            record.args = tuple(
                self.locate(a) if isinstance(a, Problem) else a for a in record.args
            )
        return True

"""An instance that was read, with the means to speak of it in terms of its file."""

import logging
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass

from hhc_gpu.errors import InputError, Problem
from hhc_gpu.formats.no_effect import without_effect
from hhc_gpu.model import Instance


@dataclass(frozen=True, eq=False)
class Source:
    """`in_sheets` puts a problem at its cell, if the file has cells."""

    instance: Instance
    file: str
    in_sheets: Callable[[Problem], Problem] | None = None

    def locate(self, problem: Problem) -> Problem:
        return self.in_sheets(problem) if self.in_sheets else problem

    def warn_of_no_effect(self) -> None:
        for problem in without_effect(self.instance):
            logging.getLogger("hhc_gpu").warning("%s: %s", self.file, self.locate(problem))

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

"""The command line of a benchmark. Lists are written with commas."""

import argparse
import sys
from collections.abc import Callable

from hhc_gpu import InputError


def parser(doc: str | None) -> argparse.ArgumentParser:
    return argparse.ArgumentParser(
        description=doc, formatter_class=argparse.RawDescriptionHelpFormatter
    )


def run(main: Callable[[], None]) -> None:
    """Bad input ends with its message and status 2, as in `hhc`."""
    try:
        main()
    except InputError as error:
        print(error, file=sys.stderr)
        sys.exit(2)


def words(text: str) -> list[str]:
    return [word.strip() for word in text.split(",") if word.strip()]


def numbers(text: str) -> list[float]:
    return [float(word) for word in words(text)]


def integers(text: str) -> list[int]:
    return [int(word) for word in words(text)]

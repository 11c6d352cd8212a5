"""Pauses Python's garbage collector."""

import gc
from collections.abc import Iterator
from contextlib import contextmanager


@contextmanager
def no_collection() -> Iterator[None]:
    """For steps that make many objects and no garbage, which collections would scan in vain."""
    collecting = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if collecting:
            gc.enable()


def age_all() -> None:
    """Move all objects to the oldest generation unscanned, as after importing a large library."""
    if not gc.get_freeze_count():  # What the caller has frozen stays so.
        gc.freeze()
        gc.unfreeze()

"""The settings of a search that starts from a derived instance."""

from pydantic import ValidationError

from hhc_gpu.errors import InputError, Problem
from hhc_gpu.settings import Settings


def budget(
    settings: Settings | None,
    seconds: float | None,
    generations: int | None,
    seed: int | None,
    default_seconds: float,
) -> Settings:
    """Keywords override settings. With no limit in either, the search takes `default_seconds`."""
    given = {"seconds": seconds, "generations": generations, "seed": seed}
    values = dict(settings or Settings()) | {k: v for k, v in given.items() if v is not None}
    if values["seconds"] is None and values["generations"] is None:
        values["seconds"] = default_seconds
    try:
        return Settings(**values | {"decompose": False})
    except ValidationError as error:
        raise InputError(Problem(e["msg"], str(e["loc"][0])) for e in error.errors()) from None

"""The settings and time limit of the searches in `master`, `replan` and `quote`."""

from hhc_gpu.formats.parsing import parse
from hhc_gpu.settings import Settings


def search_settings(
    settings: Settings | None, default_seconds: float | None, **keywords: float | None
) -> Settings:
    """Keywords override settings. With no limit in either, the search takes `default_seconds`."""
    given = {name: value for name, value in keywords.items() if value is not None}
    values = dict(settings or Settings()) | given | {"decompose": False}
    if values["seconds"] is None and values["generations"] is None:
        values["seconds"] = default_seconds
    return parse(Settings, values, "")

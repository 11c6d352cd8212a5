"""Settings from a TOML file, or from a preset that ships with the package."""

import os
from pathlib import Path

from hhc_gpu.errors import InputError
from hhc_gpu.formats.files import PathLike, read_toml
from hhc_gpu.formats.parsing import parse
from hhc_gpu.model.naming import unknown
from hhc_gpu.settings import Settings

_PACKAGE = Path(__file__).parents[1]


def presets() -> dict[str, Path]:
    """The presets by name. A wheel holds them inside the package, a checkout beside it."""
    packed = _PACKAGE / "configs"
    folder = packed if packed.is_dir() else _PACKAGE.parent / "configs"
    return {path.stem: path for path in sorted(folder.glob("*.toml"))}


def read_settings(file_or_preset: PathLike) -> Settings:
    """Read a TOML file or, if there is none of that name, the preset."""
    name = os.fspath(file_or_preset)
    if not os.path.exists(name) or os.path.isdir(name):
        known = presets()
        if name.lower() in known:
            name = str(known[name.lower()])
        elif Path(name).stem == name:
            hint = f"{unknown('preset', name, known)} (all: {', '.join(known)})"
            raise InputError(f"there is no such file, and it is an {hint}", name)
    return parse(Settings, read_toml(name), name)

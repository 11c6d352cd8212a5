"""The user's workbook, which is read again whenever it has been saved, and is never written."""

import hashlib
import os
from pathlib import Path

from hhc_gpu.board.logs import collected_notices
from hhc_gpu.diagnosis.contradictions import contradictions
from hhc_gpu.errors import InputError
from hhc_gpu.formats import read_source
from hhc_gpu.formats.no_effect import without_effect
from hhc_gpu.formats.roads.saved import saved_path
from hhc_gpu.model import Instance
from hhc_gpu.model.instance import MATRICES

MOST_PROBLEMS = 50


class Workbook:
    """Any instance file or folder. After a save with `problems`, the last good instance stays."""

    def __init__(self, path: Path) -> None:
        self.path = Path(os.path.abspath(path))
        self._stamp = _stamp(self.path)
        self.problems: list[str] = []
        self._read(path)

    def _read(self, path: Path) -> None:
        with collected_notices() as notices:
            source = read_source(path)
        self.instance, self.digest = source.instance, _digest(source.instance)
        doubtful = [*contradictions(source.instance), *without_effect(source.instance)]
        own = [notice.replace(f"{path}: ", "") for notice in notices]
        self.warnings = own + [str(source.locate(p)) for p in doubtful[:MOST_PROBLEMS]]

    def refresh(self) -> None:
        if (stamp := _stamp(self.path)) == self._stamp:
            return
        self._stamp, digest, instance = stamp, self.digest, self.instance
        try:
            self._read(self.path)
        except InputError as error:
            file = Path(error.file).name
            found = error.problems[:MOST_PROBLEMS]
            self.problems = [str(InputError(problem, file)) for problem in found]
            return
        self.problems = []
        if self.digest == digest:
            self.instance = instance


def _stamp(path: Path) -> list[tuple[str, int, int, int]] | None:
    try:
        files = sorted(path.iterdir()) if path.is_dir() else [path]
        files += filter(Path.exists, [saved_path(path)])  # `hhc roads` may mend what was refused.
        stats = [(file.name, file.stat()) for file in files]
    except OSError:
        return None
    return [(name, stat.st_mtime_ns, stat.st_size, stat.st_ino) for name, stat in stats]


def _digest(instance: Instance) -> str:
    """Of what the workbook says: an unchanged save, or a release with more keys, keeps it."""
    text = instance.model_dump_json(exclude={*MATRICES, "format_version"}, exclude_defaults=True)
    digest = hashlib.sha256(text.encode())
    for key in MATRICES:
        if (matrix := getattr(instance, key)) is not None:
            digest.update(key.encode() + matrix.tobytes())
    return digest.hexdigest()

"""Folders that hold a file for each person."""

import hashlib
import json
import re
import unicodedata
from collections import Counter
from collections.abc import Iterable
from pathlib import Path

from hhc_gpu.errors import InputError

LONGEST_STEM = 48  # Characters of up to four bytes each, within a file name's 255.
_DEVICE_NAME = re.compile(r"con|prn|aux|nul|(com|lpt)\d")  # Reserved on Windows.


def made_folder(path: Path) -> Path:
    try:
        path.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"it cannot be used as a folder: {error.strerror}", str(path)) from None
    return path


def file_names(ids: Iterable[str], suffix: str, noun: str = "caregiver") -> dict[str, str]:
    """The id itself where that is safe on any file system, else what is safe of it and a hash."""
    folded = {key: unicodedata.normalize("NFKC", key).casefold() for key in ids}
    uses = Counter(folded.values())
    names = {}
    for key, form in folded.items():
        stem = re.sub(r"[^\w-]+", "_", key).strip("_-")[:LONGEST_STEM] or noun
        if stem != key or uses[form] > 1 or _DEVICE_NAME.fullmatch(form):
            stem += "~" + hashlib.sha256(json.dumps(key).encode()).hexdigest()[:12]
        names[key] = stem + suffix
    return names

"""Write files so that a reader sees the old contents or the new, and never a part."""

from __future__ import annotations

import os
from pathlib import Path

from derive.errors import InputError


def write_atomically(path: Path, contents: bytes) -> None:
    draft = path.with_name(f".{path.name}.{os.getpid()}.tmp")
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        try:
            draft.write_bytes(contents)
            draft.replace(path)
        finally:
            draft.unlink(missing_ok=True)
    except OSError as error:
        raise InputError(f"{path}: cannot be written: {(error.strerror or str(error)).lower()}") from None

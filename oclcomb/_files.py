"""Writing a file so that its name never holds half of it."""

import os
import secrets
import shutil
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import BinaryIO


@contextmanager
def replacing(path: Path) -> Iterator[BinaryIO]:
    """A file that takes the name `path` when the block ends well, and vanishes otherwise."""
    if path.exists() and not path.is_file():
        # A pipe or a device, which a rename would destroy.
        with path.open("wb") as file:
            yield file
        return
    final = path.resolve()
    partial = final.with_name(f".{final.name[:100]}.{secrets.token_hex(4)}.partial")
    try:
        try:
            file = partial.open("xb")
        except OSError as error:
            raise type(error)(error.errno, error.strerror, str(path)) from None
        with file:
            if final.exists():
                shutil.copymode(final, partial)
            yield file
            file.flush()
            os.fsync(file.fileno())
        partial.replace(final)
    finally:
        partial.unlink(missing_ok=True)

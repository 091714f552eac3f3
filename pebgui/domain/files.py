"""Reading and writing the files that a user names."""

import os
import tomllib
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from pydantic import ValidationError

from pebgui.domain.errors import InputError, explain

_DATABASE_MARK = b"SQLite format"


@contextmanager
def reading_toml(path: Path, what: str) -> Iterator[str]:
    """Gives the file's text. Whatever is found wrong with it inside becomes an `InputError`."""
    try:
        yield path.read_text("utf-8-sig")
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}") from None
    except ValidationError as error:
        raise InputError(f"{path}: {explain(error)}") from None
    except (tomllib.TOMLDecodeError, UnicodeDecodeError) as error:
        raise InputError(f"{path}: not a {what} in TOML: {error}") from None


def save_file(path: Path, content: bytes) -> None:
    """An earlier file stays whole if this one cannot be written. A depot is never replaced."""
    try:
        if path.is_file() and _is_database(path):
            raise InputError(f"{path} is a depot's database. Choose another name.")
        if path.exists() and not path.is_file():  # A pipe or a device is not ours to replace.
            path.write_bytes(content)
        else:
            _replace(path.resolve(), content)
    except OSError as error:
        raise InputError(f"{path} cannot be written: {error.strerror}.") from error


def _is_database(path: Path) -> bool:
    with path.open("rb") as file:
        return file.read(len(_DATABASE_MARK)) == _DATABASE_MARK


def _replace(path: Path, content: bytes) -> None:
    draft = path.with_name(f"{path.name}.part")
    try:
        with draft.open("wb") as stream:
            stream.write(content)
            stream.flush()
            os.fsync(stream.fileno())  # Or a power cut could leave an empty file.
        draft.replace(path)
    finally:
        draft.unlink(missing_ok=True)

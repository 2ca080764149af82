"""Whole files in and out. Reading unpacks what is compressed, and writing never leaves half a file."""

import bz2
import gzip
import io
import lzma
import os
import re
import uuid
import zlib
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any

_UNPACKERS: dict[bytes, Callable[..., Any]] = {
    b"\x1f\x8b": gzip.open,
    rb"BZh[1-9]1AY": bz2.open,
    b"\xfd7zXZ": lzma.open,
}


def read_whole(path: str | os.PathLike[str], check_size: Callable[[int], None] = lambda size: None) -> bytes:
    """The contents of a file, unpacked if they are gzip, bzip2 or xz.

    `check_size` is told how many bytes are coming, and may raise. Any failure is a ValueError that gives the
    cause, and the caller says which file it was.
    """
    file = Path(path).expanduser()
    try:
        check_size(file.stat().st_size)
        content = file.read_bytes()
    except OSError as error:
        raise ValueError(f"{error.strerror}. Give the path of a file on this machine.") from error
    unpack = next((unpack for start, unpack in _UNPACKERS.items() if re.match(start, content)), None)
    if unpack is None:
        return content
    unpacked = io.BytesIO()
    try:
        with unpack(io.BytesIO(content)) as stream:
            while unpacked.write(stream.read(2**24)):
                check_size(unpacked.tell())
    except (OSError, EOFError, zlib.error, lzma.LZMAError) as error:
        raise ValueError(f"The file is damaged or cut short ({error}).") from error
    return unpacked.getvalue()


def write_whole(path: str | os.PathLike[str], content: str | bytes) -> None:
    """Write beside the target and then rename, so that the file is either the old one or the new one.

    A name that ends in .gz gets gzipped contents. Any failure is a ValueError.
    """
    content = content.encode() if isinstance(content, str) else content
    target = Path(path).expanduser()
    if target.suffix.lower() == ".gz":
        content = gzip.compress(content, mtime=0)
    target = target.resolve()
    draft = target.parent / f".{uuid.uuid4().hex}.tmp"
    try:
        with draft.open("xb") as file:
            file.write(content)
            file.flush()
            os.fsync(file.fileno())
        if target.is_file():
            draft.chmod(target.stat().st_mode)
        os.replace(draft, target)
    except OSError as error:
        raise ValueError(f"Cannot write {path}: {error.strerror}. Choose another path.") from error
    finally:
        with suppress(OSError):
            draft.unlink()

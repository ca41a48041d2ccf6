"""The one file inside a download that is compressed, or packed with zip or tar."""

import bz2
import gzip
import lzma
import tarfile
import zipfile
import zlib
from collections.abc import Callable, Iterable
from io import BytesIO
from pathlib import PurePosixPath
from typing import Any

from swarm_gnc.words import some

_COMPRESSORS: dict[tuple[bytes, ...], Callable[[BytesIO], Any]] = {
    (b"\x1f\x8b",): gzip.open,
    tuple(b"BZh%d1AY" % level for level in range(1, 10)): bz2.open,
    (b"\xfd7zXZ\0",): lzma.open,
}
_DAMAGE = OSError, EOFError, zlib.error, lzma.LZMAError, zipfile.BadZipFile, tarfile.TarError
_MAX_LAYERS = 3  # as in a tar file that is compressed, and once more by the browser
_WORKBOOK = "is a workbook; save it as CSV or text"


class _RefusedError(ValueError):
    """Its text is for the user, unlike that of a library's ValueError."""


def unpacked(raw: bytes, most_bytes: int) -> bytes:
    """Return the content, or the bytes themselves if they are not packed. Raises ValueError."""
    for _ in range(_MAX_LAYERS + 1):
        if len(raw) > most_bytes:
            raise ValueError(f"is larger than {most_bytes // 10**6} MB")
        try:
            inner = _inner(raw, most_bytes + 1)
        except _RefusedError:
            raise
        except (*_DAMAGE, RuntimeError, ValueError):
            raise ValueError("cannot be unpacked: it is cut short, damaged or encrypted") from None
        if inner is None:
            break
        raw = inner
    return raw


def _inner(raw: bytes, size: int) -> bytes | None:
    if raw.startswith(b"\xd0\xcf\x11\xe0"):
        raise _RefusedError(_WORKBOOK)
    for marks, opened in _COMPRESSORS.items():
        if raw.startswith(marks):
            with opened(BytesIO(raw)) as stream:
                return stream.read(size)
    if raw.startswith(b"PK\x03\x04"):
        if any(name in raw for name in (b"[Content_Types].xml", b"mimetypeapplication/")):
            raise _RefusedError(_WORKBOOK)
        with zipfile.ZipFile(BytesIO(raw)) as archive:
            name = _only(each.filename for each in archive.infolist() if not each.is_dir())
            with archive.open(name) as stream:
                return stream.read(size)
    if raw[257:262] == b"ustar":
        with tarfile.open(fileobj=BytesIO(raw)) as tar:
            member = tar.extractfile(_only(each.name for each in tar if each.isfile()))
            return member.read(size) if member else None
    return None


def _only(names: Iterable[str]) -> str:
    """Hidden files are what the operating system has added."""
    files = [name for name in names if not PurePosixPath(name).name.startswith(".")]
    if len(files) != 1:
        listing = f" ({some(files)})" * bool(files)
        raise _RefusedError(
            f"is an archive of {len(files)} files{listing}; unpack the one you need"
        )
    return files[0]

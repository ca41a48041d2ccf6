"""Read a text file in whichever encoding an editor or a spreadsheet saved it."""

import codecs
from pathlib import Path

from swarm_gnc.scenario.errors import ScenarioError
from swarm_gnc.scenario.formats.archive import unpacked
from swarm_gnc.scenario.schema.values import MAX_FILE_BYTES

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)


def read_text(path: Path, most_bytes: int = MAX_FILE_BYTES) -> str:
    """Return the file's text, with plain spaces and line feeds. Raises ScenarioError."""
    try:
        with path.open("rb") as file:
            raw = file.read(most_bytes + 1)
    except (OSError, ValueError) as error:
        cause = getattr(error, "strerror", None) or str(error)
        raise ScenarioError(str(path), "", f"cannot be read: {cause.lower()}") from None
    try:
        raw = unpacked(raw, most_bytes)
    except ValueError as error:
        raise ScenarioError(str(path), "", str(error)) from None
    text = _decode(raw)
    if text is None or "\0" in text:
        raise ScenarioError(str(path), "", "is not text; save it as UTF-8")
    if not text.strip():
        raise ScenarioError(str(path), "", "the file is empty")
    return text.replace("\r\n", "\n").replace("\r", "\n").replace("\xa0", " ").rstrip("\x1a")


def _decode(raw: bytes) -> str | None:
    encodings = [name for mark, name in _MARKS if raw.startswith(mark)][:1]
    if not encodings and b"\0" in raw[:2]:
        encodings = ["utf-16-be" if raw[0] == 0 else "utf-16-le"]
    for encoding in encodings or ["utf-8", "cp1252"]:
        try:
            return raw.decode(encoding)
        except UnicodeDecodeError:
            continue
    return None

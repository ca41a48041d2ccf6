"""KVN, XML, JSON and CSV, taken apart into keys and values with their lines."""

import csv
import io
import json
import re
from collections.abc import Iterator
from contextlib import suppress
from typing import Any, NamedTuple
from xml.parsers import expat

from swarm_gnc.scenario.formats.orbits.record import DataError

_XML = re.compile(r"<(\w+:)?(ndm|o[a-z]m|segment)[\s>]", re.IGNORECASE)
_PROLOG = re.compile(r"<\?xml[^>]*>|<!DOCTYPE[^>\[]*>", re.IGNORECASE)
_BARE_AMPERSAND = re.compile(r"&(?!#?\w+;)")
_KEY = re.compile(r"([A-Za-z]\w*)[\s,;]*=[\s,;]*(.*)")
_REMARK = re.compile(r"COMMENT\b|[#%]", re.IGNORECASE)
_JSON_TOKEN = re.compile(r'"(?:[^"\\]|\\.)*"|[{}]')
_NOT_JSON = re.compile(
    r"^[ \t]*(?://|#|```).*|,(?=[ \t]*\n\s*[]}])", re.MULTILINE
)  # never in a string
_BETWEEN_DOCUMENTS = re.compile(r"[\s,]*")
_HEADING = re.compile(r"(.*?)\s*(?:[\[(](.*)[\])])?", re.DOTALL)
_TOO_WIDE = "the row has more cells than the header; put a cell with a comma in quotes"
_TITLE_LINES = 100  # among which the header of a CSV file is sought
_SNIFFED = 20_000  # characters in which the encoding must show


class Item(NamedTuple):
    """A key in capitals, and its value. A KVN line without `=` has no key."""

    line: int
    key: str
    text: str


def is_xml(text: str) -> bool:
    """Say whether text is a CCSDS message in XML."""
    return bool(_XML.search(text, 0, _SNIFFED))


def is_json(text: str) -> bool:
    """Say whether text begins as JSON with an object does."""
    return bool(re.match(r"[\s\[]*(\{|\]\s*$)", _NOT_JSON.sub("", text[:_SNIFFED])))


def kvn_items(text: str) -> Iterator[Item]:
    """Yield the lines but for comments, and without the quotes and cells of a spreadsheet."""
    for line, written in enumerate(text.split("\n"), 1):
        content = written.replace('"', "").strip(" \t,;")
        if content and not _REMARK.match(content):
            match = _KEY.fullmatch(content)
            yield Item(line, match[1].upper(), match[2]) if match else Item(line, "", content)


def xml_items(text: str) -> list[Item]:
    """Return the elements in the order in which they open. One with children has no text.

    Namespaces are ignored, and several documents may follow each other. Raises DataError.
    """
    parser, items, pieces = expat.ParserCreate(), list[Item](), list[str]()
    unit: str | None = None  # of the newest element, until it closes

    def opened(tag: str, attributes: dict[str, str]) -> None:
        nonlocal unit
        items.append(Item(parser.CurrentLineNumber, tag.rpartition(":")[2].upper(), ""))
        unit = attributes.get("units", "")
        pieces.clear()

    def closed(_: str) -> None:
        nonlocal unit
        if unit is not None and (value := "".join(pieces).strip()):
            items[-1] = Item(*items[-1][:2], f"{value} [{unit}]" if unit else value)
        unit = None

    parser.buffer_text = True
    parser.StartElementHandler, parser.EndElementHandler = opened, closed
    parser.CharacterDataHandler = pieces.append
    body = _PROLOG.sub(lambda match: "\n" * match[0].count("\n"), text.rstrip())
    cause = "is not well-formed XML; look for a stray < or a missing end tag"
    try:
        parser.Parse("<file>" + _BARE_AMPERSAND.sub("&amp;", body), False)
        cause = "the XML ends before all its elements are closed; was the download cut short?"
        parser.Parse("</file>", True)
    except expat.ExpatError as error:
        raise DataError(cause, error.lineno) from None
    return items


def json_objects(text: str) -> list[tuple[int, dict[str, Any]]]:
    """Return each object with its first line, the inner before the outer. Raises DataError.

    Several documents may follow each other, as in JSON Lines. Lines of comment are skipped.
    """
    text = _NOT_JSON.sub("", text)
    objects: list[dict[str, Any]] = []

    def note(found: dict[str, Any]) -> dict[str, Any]:
        objects.append(found)
        return found

    decoder, at = json.JSONDecoder(object_hook=note, parse_float=str, parse_int=str), 0
    try:
        while (gap := _BETWEEN_DOCUMENTS.match(text, at)) and gap.end() < len(text):
            at = decoder.raw_decode(text, gap.end())[1]
    except json.JSONDecodeError as error:
        cause = f"is not valid JSON at column {error.colno}; was it edited, or cut short?"
        raise DataError(cause, error.lineno) from None
    except RecursionError:
        raise DataError("the JSON is nested too deeply", 1) from None
    return list(zip(_object_lines(text), objects, strict=True))


def _object_lines(text: str) -> Iterator[int]:
    """Yield the first line of each object of valid JSON, in the order in which they close."""
    line, counted, opened = 1, 0, []
    for token in _JSON_TOKEN.finditer(text):
        if token[0] == "{":
            line, counted = line + text.count("\n", counted, token.start()), token.start()
            opened.append(line)
        elif token[0] == "}":
            yield opened.pop()


def as_key(heading: str) -> str:
    """Return a JSON key or a CSV heading as CCSDS spells keys."""
    return re.sub(r"\W+", "_", heading.upper()).strip("_")


def csv_rows(text: str, key: str) -> Iterator[list[Item]] | None:
    """Return the rows under a header that has a key, or None if there is no such header.

    If a row does not fit the header, an item without a key says why.
    """
    for heading in text[:_SNIFFED].split("\n")[:_TITLE_LINES]:
        for delimiter in ",;\t|":
            with suppress(csv.Error):
                cells = next(csv.reader([heading], delimiter=delimiter), [])
                if len(cells) > 2 and key in dict(map(_heading, cells)):
                    return _rows(text, delimiter, key)
    return None


def _heading(cell: str) -> tuple[str, str]:
    """Return a column's key, and its unit as that follows a value."""
    match = _HEADING.fullmatch(cell.strip())
    assert match
    return as_key(match[1]), f" [{match[2]}]" if match[2] else ""


def _rows(text: str, delimiter: str, key: str) -> Iterator[list[Item]]:
    reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True)
    header: list[tuple[str, str]] = []
    unended = text.count("\n") + 1  # the line without a line feed, if there is one
    try:
        for row in reader:
            cells = [re.sub(r"""^="(.*)"$|^'""", r"\1", cell.strip()) for cell in row]
            if any(key in cell.upper().replace(" ", "_") for cell in cells) and key in dict(
                headings := [*map(_heading, cells)]
            ):
                header = headings  # Files that were joined each bring their own.
            elif header and sum(map(bool, cells)) > 1 and not cells[0].startswith("#"):
                line = reader.line_num
                items = [
                    Item(line, name, cell + unit)
                    for (name, unit), cell in zip(header, cells, strict=False)
                    if name and cell
                ]
                if any(cells[len(header) :]):
                    items.append(Item(line, "", _TOO_WIDE))
                elif len(cells) < len(header) and line == unended:
                    items.append(Item(line, "", "the file ends within this row; was it cut short?"))
                yield items
    except csv.Error:
        raise DataError("is not CSV; look for an unclosed quote", reader.line_num) from None

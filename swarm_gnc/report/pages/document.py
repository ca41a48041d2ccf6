"""The parts of an HTML page that opens offline. Whatever comes in as `str` stays text."""

import base64
import json
from collections.abc import Iterable, Sequence
from html import escape
from importlib.resources import files
from typing import Any, NewType

import numpy as np

from swarm_gnc.report.readout import shown

Html = NewType("Html", str)
Figure = dict[str, Any]  # plotly's `data` and `layout`

NOTHING = Html("")
MAX_ROWS = 5000  # of a table
_MANY_ROWS = 1000  # so many take a browser a few tenths of a second to lay out
# Plotly 5.24.0 asks for this on every page, though only its maps use it.
_MAP_STYLE = "https://unpkg.com/maplibre-gl@^4.3.2/dist/maplibre-gl.css"


def document(title: str, *parts: Html) -> str:
    """Return a whole page, with its style, its scripts and plotly inside."""
    assets = sorted((files("swarm_gnc.report.pages") / "assets").iterdir(), key=lambda f: f.name)
    style = "".join(each.read_text("utf-8") for each in assets if each.name.endswith(".css"))
    sources = [each for each in assets if each.name.endswith(".js")]
    sources.insert(0, files("plotly") / "package_data" / "plotly.min.js")
    scripts = "".join(f"<script>{each.read_text(encoding='utf-8')}</script>" for each in sources)
    scripts = scripts.replace(_MAP_STYLE, "data:text/css,")
    return (
        '<!doctype html>\n<html lang="en"><head><meta charset="utf-8">'
        '<meta name="viewport" content="width=device-width, initial-scale=1">'
        f'<link rel="icon" href="data:,"><title>{escape(title)}</title><style>{style}</style>'
        f"</head>\n<body><main>\n{''.join(parts)}\n</main>\n{scripts}</body></html>\n"
    )


def banner(title: str, verdict: str, status: str, remarks: Iterable[str] = ()) -> Html:
    """Return the head of a page. The status is "good", "warning" or "bad"."""
    items = "".join(f"<li>{escape(remark)}</li>" for remark in remarks)
    return Html(
        f'<header class="{status}"><h1>{escape(title)}</h1><p id="verdict">{escape(verdict)}</p>'
        f"<ul>{items}</ul></header>"
    )


def tiles(figures: Iterable[tuple[str, str, str]]) -> Html:
    """Return key figures, each as its name, its value and a remark."""
    cells = "".join(
        f"<div><dt>{escape(name)}</dt><dd><b>{escape(value)}</b>{escape(remark)}</dd></div>"
        for name, value, remark in figures
    )
    return Html(f'<dl class="tiles">{cells}</dl>')


def section(heading: str, *cards: Html) -> Html:
    """Return cards under a heading, two abreast, or nothing if there are none."""
    if not any(cards):
        return NOTHING
    body = "".join(cards)
    return Html(f'<section><h2>{escape(heading)}</h2><div class="cards">{body}</div></section>\n')


def card(
    title: str, caption: str, body: Html = NOTHING, wide: bool = False, hint: str = ""
) -> Html:
    """Return a titled box. The `hint` says how to work it, and is left off paper."""
    on_screen = f' <span class="hint">{escape(hint)}</span>' * bool(hint)
    return Html(
        f'<figure class="{"wide" * wide}"><figcaption><h3>{escape(title)}</h3>'
        f"{escape(caption)}{on_screen}</figcaption>{body}</figure>"
    )


def chart(name: str, figure: Figure) -> Html:
    """Return the element, with `name` as its id, in which page.js draws a figure."""
    height = figure["layout"]["height"]
    return Html(
        f'<div class="chart" id="{name}" style="height:{height}px"></div>{data(name, figure)}'
    )


def data(name: str, content: Any) -> Html:
    """Return content for page.js to read. Arrays go as plotly's 32-bit typed arrays."""
    text = json.dumps(content, default=_typed_array, separators=(",", ":"), allow_nan=False)
    inert = text.replace("<", "\\u003c")
    return Html(f'<script type="application/json" id="{name}-data">{inert}</script>')


def table(headings: Sequence[str], rows: Sequence[Sequence[object]], most: int = MAX_ROWS) -> Html:
    """Return a table of the first `most` rows, which scrolls if it is long."""
    head = "".join(f"<th>{escape(heading)}</th>" for heading in headings)
    body = "".join(
        f"<tr>{''.join(f'<td>{escape(shown(cell))}</td>' for cell in row)}</tr>"
        for row in rows[:most]
    )
    rest = f"<p>And {len(rows) - most} more.</p>" * (len(rows) > most)
    kind = "table" + " many" * (len(rows) >= _MANY_ROWS)
    return Html(
        f'<div class="{kind}"><table><thead><tr>{head}</tr></thead><tbody>{body}</tbody></table>'
        f"{rest}</div>"
    )


def _typed_array(array: np.ndarray) -> dict[str, str]:
    finite = np.where(np.isfinite(array), array, np.nan).astype("<f4")
    typed = {"dtype": "f4", "bdata": base64.b64encode(finite.tobytes()).decode()}
    return typed | ({"shape": ",".join(map(str, array.shape))} if array.ndim > 1 else {})

"""The pages in a real browser: printed, saved as figures, and on a phone."""

import json
import re
import struct
import zlib
from xml.etree import ElementTree

import numpy as np
import pytest
from written_page import Report

from swarm_gnc import load_scenario, simulate
from swarm_gnc.report.pages.document import card, chart, document, section, table
from swarm_gnc.report.pages.figures import curve, figure, named_axis
from swarm_gnc.report.pages.page import run_page

PHONE = {"viewport": {"width": 390, "height": 664}, "has_touch": True, "is_mobile": True}
LOW_WINDOW = {"viewport": {"width": 1280, "height": 400}}  # The views are drawn without a GPU.
LONG = "inspector_of_the_solar_array_{}_with_a_camera_and_a_long_boom"
SCENARIO = {
    "name": "Über <two> / satellites",
    "orbit": {"altitude_km": 400},
    "arrive_by_s": 1800,
    "duration_s": 1860,
    "satellites": [
        {"name": "a", "position_m": [0, 300, 0]},
        {"name": "b", "position_m": [50, -300, 80]},
    ],
    "destinations": [
        {"name": "p", "position_m": [0, 30, 0]},
        {"name": "q", "position_m": [0, -30, 0]},
    ],
}
# Text that a reader should see, but that lies beyond the page's side or its chart's edge.
CROPPED = """(width) => [...document.querySelectorAll("td, .chart text")].filter((each) => {
  const box = each.getBoundingClientRect();
  const frame = each.closest("svg, .table, figure").getBoundingClientRect();
  return box.width && (box.left < frame.left - 1 || box.right > Math.min(frame.right, width) + 1
    || (each.matches("text") && (box.top < frame.top - 1 || box.bottom > frame.bottom + 1)));
}).map((each) => each.textContent)"""


@pytest.fixture(scope="module")
def run_report(tmp_path_factory):
    return Report(tmp_path_factory.mktemp("run"), run_page(simulate(load_scenario(SCENARIO))))


@pytest.fixture
def crowded(tmp_path):
    """A page with long names in a legend, on both axes and in a table of many columns."""
    names = [LONG.format(n) for n in range(10)]
    curves = [curve([0, 9], [n, n], name, "#000") for n, name in enumerate(names)]
    drawn = figure(curves, named_axis("", names), named_axis("", names))
    rows = [[name, *[-1234.5678] * 6, "because " * 30] for name in names]
    listed = table(["Satellite", *["Position error (m)"] * 6, "Reason"], rows)
    cards = (
        card("Curves", "", chart("curves", drawn), hint="Click it."),
        card("", "", listed, wide=True),
    )
    return Report(tmp_path, document("Crowded", section("All", *cards)))


def large_pictures(pdf):
    """Return the RGB images of a PDF that are as large as a 3D view."""
    pictures = []
    for found in re.finditer(rb"/Subtype /Image(.*?)stream\r?\n", pdf, re.DOTALL):
        width, height = map(int, re.findall(rb"/(?:Width|Height) (\d+)", found[1]))
        if height > 300 and b"Gray" not in found[1]:
            pixels = zlib.decompressobj().decompress(pdf[found.end() :])
            pictures.append(np.frombuffer(pixels, np.uint8).reshape(-1, width, 3).astype(int))
    return pictures


def saved(page, button):
    with page.expect_download() as download:
        button.click()
    return download.value.suggested_filename, download.value.path().read_bytes()


def swipe(page, plot, across, down):
    """Draw a finger from a plot's middle, and return how far the page scrolled."""
    page.eval_on_selector(plot, "(plot) => plot.scrollIntoView({block: 'center'})")
    box, before = page.locator(plot).bounding_box(), page.evaluate("scrollY")
    x, y = box["x"] + box["width"] / 2, box["y"] + box["height"] / 2
    touch = page.context.new_cdp_session(page)
    for kind, share in (("Start", 0), ("Move", 0.4), ("Move", 0.8), ("Move", 1), ("End", None)):
        points = [] if share is None else [{"x": x + share * across, "y": y + share * down}]
        # Slowly, by the events' own clock, so that the page does not scroll on afterwards.
        stamp = {"timestamp": page.evaluate("Date.now()") / 1000 + (share is None)}
        event = {"type": f"touch{kind}", "touchPoints": points}
        touch.send("Input.dispatchTouchEvent", event | stamp)
        page.evaluate("new Promise(requestAnimationFrame)")
    return page.evaluate("scrollY") - before


@pytest.mark.parametrize("device", [LOW_WINDOW])
def test_a_run_prints_and_saves_as_last_seen(visit, run_report):
    page = visit(run_report)
    first = large_pictures(page.pdf(format="A4"))
    assert len(first) == 2
    assert all((np.ptp(picture, axis=2) > 100).sum() > 200 for picture in first)  # coloured paths
    assert all(len(picture) < 2 * 300 for picture in first)  # as pixels, without the blank margin
    page.fill("#slider", "0")
    page.wait_for_selector('#clock:text-is("0 s")')
    page.evaluate("void Plotly.relayout('thrust', {'xaxis.range': [700, 800]})")
    second = large_pictures(page.pdf(format="Letter"))
    assert not any(np.array_equal(*both) for both in zip(first, second, strict=True))
    assert not page.locator(".printed").count()

    name, content = saved(page, page.locator("#thrust [data-title^=Download]"))
    texts = set(ElementTree.fromstring(content).itertext())
    assert name == "über-two-satellites_thrust.svg"
    assert {"Thrust", SCENARIO["name"], "thrust (N)", "760"} <= texts
    name, content = saved(page, page.locator("#approach [data-title^=Download]"))
    assert name == "über-two-satellites_whole-flight_0-s.png"
    assert max(struct.unpack(">II", content[16:24])) >= 2400


@pytest.mark.parametrize("device", [PHONE])
def test_a_swipe_scrolls_until_the_reader_asks_to_rotate_or_zoom(visit, run_report):
    page = visit(run_report)
    assert page.evaluate("document.documentElement.scrollWidth") == 390
    assert page.evaluate(CROPPED, 390) == []
    for view in ("#cluster", "#approach"):
        page.eval_on_selector(view, "(view) => view.scrollIntoView()")
        box, slider = page.locator(view).bounding_box(), page.locator("#slider").bounding_box()
        assert box["y"] + box["height"] <= slider["y"] <= 664 - slider["height"]

    for plot, button, state in (
        ("#approach", "Rotate", "_fullLayout.scene._scene.getCamera().eye.x.toFixed(3)"),
        ("#thrust", "Zoom", "layout.xaxis.range"),
    ):
        state = f"document.querySelector({json.dumps(plot)}).{state}"
        before = page.evaluate(state)
        assert swipe(page, plot, 0, -100) > 50
        assert page.evaluate(state) == before
        page.locator(f".touch-buttons:has(+ {plot})").get_by_text(button).tap()
        assert swipe(page, plot, 60, -60) == 0
        assert page.evaluate(state) != before


@pytest.mark.parametrize("device", [PHONE])
def test_long_names_and_wide_tables_are_whole_on_a_phone_and_on_paper(visit, crowded):
    page = visit(crowded)
    names = [LONG.format(n) for n in range(10)]
    for ticks in (".xtick", ".ytick"):
        assert len(set(page.locator(f"{ticks} text:visible").all_text_contents())) == 10
    assert page.locator(".legendtext").all_text_contents() == names
    assert page.evaluate(CROPPED, 390) == []
    assert page.locator(".nsewdrag").bounding_box()["height"] > 200

    assert "Click it." in page.inner_text("main")

    a4_px = round((210 - 24) / 25.4 * 96)
    page.set_viewport_size({"width": a4_px, "height": 1000})
    page.emulate_media(media="print")
    assert page.wait_for_selector(".chart svg.printed").bounding_box()["width"] == a4_px
    assert page.evaluate(CROPPED, a4_px) == []
    assert "Click it." not in page.inner_text("main")


def test_every_instruction_for_the_screen_is_marked_as_a_hint(run_report):
    on_paper = re.sub(r'<span class="hint">.*?</span>', "", run_report.text.split("<main>")[1])
    assert re.search("Click|Drag to|▲", run_report.text)
    assert not re.search("[Cc]lick|Drag to|▲|the slider", on_paper)

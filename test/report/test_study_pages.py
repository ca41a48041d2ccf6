"""The pages of comparisons and campaigns, as data and in a real browser."""

import base64
import json
import re

import numpy as np
import pytest

from swarm_gnc.report.pages.trades import campaign_page, comparison_page

MARKUP = "<b>A&amp;B</b></script><!-- %{x}"


def numbers(typed):
    values = np.frombuffer(base64.b64decode(typed["bdata"]), "<f4")
    return values.reshape([int(size) for size in typed.get("shape", "-1").split(",")])


class Report:
    """A written page, with what it says and the figures that it holds."""

    def __init__(self, path):
        self.path = path
        self.text = path.read_text(encoding="utf-8").split("</main>")[0]
        found = re.findall(r'id="([\w-]+)-data">(.*?)</script>', self.text)
        self.figures = {name: json.loads(content) for name, content in found}
        self.verdict = re.search(r'id="verdict">(.*?)<', self.text)[1]

    def series(self, figure, name, axis="y"):
        (trace,) = [each for each in self.figures[figure]["data"] if each.get("name") == name]
        return numbers(trace[axis]) if isinstance(trace[axis], dict) else trace[axis]


@pytest.fixture
def report(tmp_path):
    def write(*content, page):
        (tmp_path / "report.html").write_text(page(*content), encoding="utf-8")
        return Report(tmp_path / "report.html")

    return write


def row(label, delta_v, **changes):
    figures = dict.fromkeys(["ratio_to_lower_bound", "position_error_m", "compute_s"])
    figures |= {"transfer_delta_v_m_s": delta_v, "lower_bound_m_s": 10.0}
    figures |= {"arrived_s": 6000.0, "min_separation_m": 12.0}
    outcome = {"achieved": True, "on_time": True, "reason": None}
    names = {"label": label, "controller": "mpc", "method": "min_total", "settings": {}}
    return names | outcome | figures | changes


NOT_RUN = {"achieved": False, "on_time": False, "reason": MARKUP, "lower_bound_m_s": None}


def test_a_comparison_names_the_cheapest_variant_that_is_on_time(report, visit):
    rows = [row("slow", 11.0, on_time=False), row(MARKUP, 12.0), row("broken", None, **NOT_RUN)]
    page = visit(report(rows, page=comparison_page))
    assert page.inner_text("#verdict") == "2 of 3 variants achieved the formation"
    assert f"Cheapest on time: {MARKUP}, with 12 m/s." in page.inner_text("header")
    labels = page.locator("#transfer_delta_v_m_s .ytick").all_text_contents()
    assert labels == ["slow", MARKUP, "broken"]


def test_a_numeric_sweep_is_one_sorted_curve_for_each_controller(report):
    rows = [
        row("", factor / due, controller=name, settings={"arrive_by_s": due})
        for name, factor in (("mpc", 1200), ("min_fuel", 600))
        for due in (60, 20, 30)
    ]
    written = report(rows, page=comparison_page)
    assert written.series("transfer_delta_v_m_s", "mpc", "x") == [20, 30, 60]
    assert written.series("transfer_delta_v_m_s", "mpc").tolist() == [60, 40, 20]
    assert written.series("transfer_delta_v_m_s", "min_fuel").tolist() == [30, 20, 10]


def test_a_campaign_counts_every_run_and_lists_failures_first(report, visit):
    rows = [row("", 10.0 + n, run=n, seed=2**62 + n) for n in range(9)]
    rows.append(row("", None, run=9, seed=7, **NOT_RUN))
    statistics = {"runs": 10, "successes": 9, "success_rate": 0.9, "interval": (0.596, 0.982)}
    statistics["separation_limit_m"] = 10
    statistics["percentiles"] = {"transfer_delta_v_m_s": {"5": 10.4, "50": 14.0, "95": 17.6}}
    written = report(rows, statistics, page=campaign_page)
    assert written.series("transfer_delta_v_m_s", "on time").sum() == 9
    page = visit(written)
    assert "59.6% to 98.2%" in page.inner_text(".tiles")
    assert MARKUP in page.inner_text("tbody tr")
    assert str(2**62 + 1) in page.inner_text("tbody")
    assert "limit 10 m" in page.text_content("#min_separation_m")

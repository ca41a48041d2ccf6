"""The pages of comparisons and campaigns, as data and in a real browser."""

from html import unescape

import pytest
from written_page import MARKUP, Report

from swarm_gnc import load_scenario
from swarm_gnc.report.pages.trades import campaign_page, comparison_page
from swarm_gnc.report.studies.conditions import conditions_of
from swarm_gnc.report.studies.digits import digits_for, written
from swarm_gnc.report.studies.labels import short_labels
from swarm_gnc.report.studies.recommendation import Variant, recommendation
from swarm_gnc.report.studies.results import leg_results
from swarm_gnc.study.campaign import statistics_of
from swarm_gnc.study.case import not_flown

FAR = "the path goes 41.0 km from the reference, beyond the 10.3 km range of the linear model"
SHORT = {"achieved": False, "on_time": False, "reason": "out of fuel", "partial_arrival": [2, 5]}


def under(**changes):
    scenario = {
        "name": MARKUP,
        "orbit": {"altitude_km": 400},
        "satellites": [{"name": "a", "position_m": [0, 300, 0]}],
        "destinations": [{"name": "p", "position_m": [0, 30, 0]}],
    }
    return conditions_of(load_scenario(scenario | changes))


def row(label, delta_v, **changes):
    names = {"label": label, "controller": label, "method": "min_total", "settings": {}}
    names["replay"] = f"swarm-gnc run '{label}.yaml'"
    if delta_v is None:
        return names | not_flown(MARKUP) | changes
    figures = {"transfer_delta_v_m_s": delta_v, "lower_bound_m_s": 10.0, "compute_s": 1.0}
    figures |= {"arrived_s": 6000.0, "min_separation_m": 12.0, "position_error_m": 0.0}
    passed = {"achieved": True, "on_time": True, "warnings": []}
    return names | not_flown(None) | passed | figures | changes


@pytest.fixture
def comparison(tmp_path):
    def write(rows):
        variants = [Variant(each, base, base) for base in [under()] for each in rows]
        return Report(tmp_path, comparison_page(variants, "mine.yaml", ["seed=3"]))

    return write


@pytest.fixture
def campaign(tmp_path):
    def write(rows, **changes):
        rows = [each | {"run": n, "seed": 2**49 + n} for n, each in enumerate(rows, start=1)]
        page = campaign_page(rows, statistics_of(rows, 10), under(**changes), "mine.yaml", [])
        return Report(tmp_path, page)

    return write


def column(page, heading):
    return page.locator(".cases").last.locator(f'td[data-label="{heading}"]').all_text_contents()


def test_a_comparison_says_what_was_flown_sorts_and_fits_a_telephone(comparison, visit):
    rows = [
        row("s10", 100.0, on_time=False),
        row("broken", None),
        row(MARKUP, 12.00001),
        row("s2", 12.00002, position_error_m=2e-9),
        row("short", 9.0, **SHORT, position_error_m=1e-4),
    ]
    page = visit(comparison(rows))
    assert page.inner_text("h1") == f"Comparison: {MARKUP}"
    verdict = "3 of 4 variants achieved the formation; 1 more not flown"
    assert page.inner_text("#verdict") == verdict
    assert f"Cheapest on time: {MARKUP}, with 12.00001 m/s." in page.inner_text("header")
    for fact in ("mine.yaml", "seed=3", "6000 s", "within 1 m", "separation limit 10 m"):
        assert fact in page.inner_text(".facts")
    assert column(page, "Outcome") == ["late", "not flown", "on time", "on time", "not achieved"]
    assert column(page, "Last arrival (s)") == ["6000", "–", "6000", "6000", "–"]
    labels = page.locator("#transfer_delta_v_m_s .ytick").all_text_contents()
    assert labels == [each["label"] for each in rows]
    notes = page.locator("#position_error_m .annotation-text").all_text_contents()
    assert notes == ["not flown", "2 of 5 arrived"]

    cost, error = "Transfer ΔV (m/s)", "Final position error (m)"
    page.evaluate("window.first = document.querySelector('tbody tr')")
    page.click(f"th:text-is('{cost}')")
    assert column(page, cost) == ["9.000000", "12.00001", "12.00002", "100.0000", "–"]
    page.keyboard.press("Enter")
    assert column(page, cost) == ["100.0000", "12.00002", "12.00001", "9.000000", "–"]
    assert page.evaluate("first === document.querySelector('tbody tr')")
    page.click(f"th:text-is('{error}')")
    assert column(page, error) == ["0", "0", "2.000e-09", "2 of 5 arrived", "–"]
    page.click("th:text-is('Variant')")
    assert column(page, "Variant")[2:] == ["s2", "s10", "short"]

    for media, width in (("screen", 390), ("print", 700)):
        page.emulate_media(media=media)
        page.set_viewport_size({"width": width, "height": 844})
        hidden = (
            "each => each.scrollHeight - each.clientHeight + each.scrollWidth - each.clientWidth"
        )
        assert page.locator(".cases").evaluate(hidden) == 0
        assert page.locator("td:text-is('out of fuel')").bounding_box()["width"] > 0.7 * width


def advice(rows, base, own=None):
    return " ".join(recommendation([Variant(each, own or base, base) for each in rows]))


def test_a_cheaper_variant_with_a_warning_is_named_but_not_recommended():
    rows = [row("far", 10.0, warnings=[FAR]), row("near", 11.0), row("twin", 11.0)]
    said = advice(rows, under())
    assert said.startswith("Cheapest on time without a warning: near, with 11 m/s.")
    assert "Others that cost the same: 1." in said
    assert f"Cheaper, but not recommended: far, with 10 m/s: {FAR}." in said
    assert advice(rows[:1], under()).startswith("None is recommended")


def test_a_close_pass_counts_against_a_variant_that_had_no_limit_to_break():
    rows = [row("grazes", 10.0, min_separation_m=0.5), row("clear", 11.0)]
    free, loose = (under(safety={"min_separation_m": limit_m}) for limit_m in (0, 0.4))
    assert "grazes, with 10 m/s: two satellites pass at 0.5 m, with no" in advice(rows, free)
    said = advice(rows, under(), own=free)
    assert "0.5 m, inside the scenario's limit of 10 m" in said
    assert "Limits: no separation limit." in said
    assert advice(rows, loose).startswith("Cheapest on time: grazes, with 10 m/s. Its closest")
    assert "not passively safe" in advice([row("coasts", 9.0, abort_margin_m=-3.0)], under())


def test_a_start_inside_the_limit_is_explained_and_counts_against_nobody(campaign):
    rows = [row("dispenser", 10.0, min_separation_m=2.0)]
    said = advice(rows, under())
    assert said.startswith("Cheapest on time: dispenser")
    assert "2 m: a pair starts inside the limit of 10 m" in said
    assert "In 1 of the achieved runs, a pair starts inside the limit" in campaign(rows).text


def test_of_variants_that_cost_the_same_the_least_changed_is_recommended():
    base, free = under(), under(safety={"min_separation_m": 0})
    variants = [Variant(row("free", 10.0), free, base), Variant(row("kept", 10.0), base, base)]
    assert recommendation(variants)[0].startswith("Cheapest on time: kept")


def test_a_campaign_warns_of_a_close_pass_that_no_limit_forbade(campaign):
    rows = [row("grazes", 10.0, min_separation_m=0.5), row("clear", 11.0)]
    text = campaign(rows, safety={"min_separation_m": 0}).text
    assert '<header class="warning">' in text
    assert "Warning in run 1: two satellites pass at 0.5 m" in text


def test_a_numeric_sweep_is_one_sorted_curve_for_each_controller(comparison):
    rows = [
        row(name, factor / due, settings={"arrive_by_s": due})
        for name, factor in (("mpc", 1200), ("min_fuel", 600))
        for due in (60, 20, 30)
    ]
    page = comparison(rows)
    assert page.series("transfer_delta_v_m_s", "mpc", "x") == [20, 30, 60]
    assert page.series("transfer_delta_v_m_s", "mpc").tolist() == [60, 40, 20]
    assert page.series("transfer_delta_v_m_s", "min_fuel").tolist() == [30, 20, 10]
    assert page.figures["position_error_m"]["layout"]["yaxis"]["range"][0] == 0


@pytest.mark.parametrize(
    "values",
    [
        [[0, 400, 0], [0, 400, 1]],
        ["x" * 200 + each + "y" * 200 for each in "ab"],
        [first + "x" * 200 + last for first in "ab" for last in "ab"],
    ],
)
def test_long_labels_stay_short_and_differ(values):
    key = "satellites.a_long_name_for_a_satellite.position_m"
    labels = short_labels([row("mpc", 1.0, settings={key: each, "seed": 1}) for each in values])
    assert len(set(map(tuple, labels))) == len(values)
    assert max(map(len, labels)) <= 5
    assert max(len(line) for each in labels for line in each) <= 28


def test_labels_that_fit_are_whole():
    shapes = [{"type": "projected_circular", "radius_m": 100, "phase_deg": n} for n in (10, 40)]
    labels = short_labels([row("mpc", 1.0, settings={"formation": each}) for each in shapes])
    assert all("projected_circular" in "".join(each) for each in labels)


@pytest.mark.parametrize(
    ("values", "texts"),
    [
        ([17.77512, 17.77534], ["17.7751", "17.7753"]),
        ([9.99996, 10], ["9.99996", "10"]),
        ([1 / 3, 1 / 3 + 1e-13], ["0.3333", "0.3333"]),
        ([3456000.0, 6000.25], ["3456000", "6000"]),
    ],
)
def test_numbers_have_the_digits_to_differ_but_not_those_of_rounding(values, texts):
    assert [written(each, digits_for(values)) for each in values] == texts


def test_a_campaign_marks_its_failed_and_worst_runs_and_gives_their_commands(campaign, visit):
    rows = [row(f"r{n}", 10.0 + n, warnings=[FAR.replace("41", f"4{n}")]) for n in range(9)]
    rows += [row("bad", None), row("short", 1.0, **SHORT, min_separation_m=11.0)]
    written_page = campaign(rows)
    assert sum(written_page.series("transfer_delta_v_m_s", "on time")) == 9
    assert [each["name"] for each in written_page.figures["arrived_s"]["data"]] == ["on time"]
    page = visit(written_page)
    assert "5 % to 95 %: 10.4 to 17.6" in page.inner_text(".tiles")
    assert "Warning in 9 of 11 runs, such as run 1: the path goes 40.0" in page.inner_text("header")
    assert column(page, "Run")[:4] == ["11", "10", "9", "1"]
    assert column(page, "Outcome")[:3] == ["not achieved", "not flown", "on time"]
    assert column(page, "Worst in")[:4] == [
        "Last arrival, Final position error, Closest approach",
        "",
        "Transfer ΔV",
        "",
    ]
    worst = page.locator('td[data-label="Value"]').all_text_contents()
    assert worst == ["18.00", "2 of 5 arrived", "2 of 5 arrived", "11.00"]
    assert column(page, "Reason")[1] == MARKUP
    assert column(page, "Replay")[0] == "swarm-gnc run 'short.yaml'"
    assert str(2**49 + 1) not in page.inner_text("main")
    assert "limit 10 m" in page.text_content("#min_separation_m")
    assert page.locator("#transfer_delta_v_m_s .ytick").all_text_contents() == ["0", "1"]
    assert page.evaluate("document.getElementById('position_error_m').layout.xaxis.range[0]") == 0


def test_a_failed_run_counts_in_its_leg_but_not_in_the_median():
    def legs(spent, achieved):
        return [{"achieved": achieved, "on_time": achieved, "transfer_delta_v_m_s": spent}] * 2

    rows = [row("a", 4.0, legs=legs(4.0, True)), row("b", 1.0, **SHORT, legs=legs(1.0, False))]
    assert leg_results(rows) == [[1, 1, 0, 1, 0, 4.0], [2, 1, 0, 1, 0, 4.0]]


def test_a_study_in_which_nothing_flew_has_a_page(campaign, comparison):
    assert "Not flown: 2." in campaign([row("a", None), row("b", None)]).text
    assert "No variant was flown" in comparison([row("a", None)]).text


def test_an_older_row_says_that_its_warnings_and_arrivals_are_unknown(campaign):
    older = {"warnings": None, "achieved": False, "position_error_m": 0.1234}
    text = unescape(campaign([row("a", 1.0), row("b", 1.0, **older)]).text)
    assert "An older version kept no warnings of these runs: 2." in text
    assert "0.1234" not in text

"""The console, the report and the studies show every leg, and still open older folders."""

import json
from pathlib import Path

import pytest

LATER = """
later_formations:
  - {at_s: 720, arrive_by_s: 1320, formation: {type: grid, spacing_m: 30}}
"""
MISSED = str(Path(__file__).parents[1] / "data/flights/missed_leg.yaml")


@pytest.fixture(autouse=True)
def two_legs(home):
    Path("legs.yaml").write_text(Path("pair.yaml").read_text() + LATER)


def test_a_missed_leg_fails_the_command_and_is_shown(cli):
    done = cli("run", MISSED, "--out=out")
    assert done.status == 1
    assert [line.split()[:2] for line in done.out.splitlines()[3:5]] == [
        ["1", "failed"],
        ["2", "on"],
    ]
    assert "<td>1</td><td>failed</td>" in Path("out/report.html").read_text("utf-8")


def test_figures_say_what_they_cover_and_an_older_summary_says_that_it_has_one_leg(cli):
    done, path = cli("run", "legs.yaml", "--out=out"), Path("out/summary.json")
    summary = json.loads(path.read_text())
    transfer = sum(leg["transfer_delta_v_m_s"] for leg in summary["legs"])
    for text in (done.out, Path("out/report.html").read_text("utf-8")):
        assert f"All 2 legs: transfer {transfer:.4g} m/s (1.00" in text
        assert f"a and b at {summary['closest']['time_s']:.0f} s" in text
    assert "Transfer ΔV of that leg" in done.out

    del summary["legs"], summary["closest"]
    path.write_text(json.dumps(summary))
    again = cli("report", "out")
    assert (again.status, json.loads(path.read_text())) == (0, summary)
    for text in (again.out, Path("out/report.html").read_text("utf-8")):
        assert "judges only the last of several legs" in text
        assert "judged afresh" not in text + again.err


def test_an_older_summary_that_passes_a_failed_flight_gets_a_warning(cli):
    cli("run", MISSED, "--out=out")
    path = Path("out/summary.json")
    summary = json.loads(path.read_text()) | {"achieved": True, "on_time": True, "reason": None}
    del summary["legs"], summary["closest"]
    path.write_text(json.dumps(summary))
    again, page = cli("report", "out"), Path("out/report.html").read_text("utf-8")
    for text in (again.err, page):
        assert "judged afresh, the run is not achieved: leg 1" in text
    assert "with warnings" in page


def test_a_comparison_ranks_several_legs_by_the_whole_run(cli):
    """Starting farther off costs more in the first leg alone."""
    starts = "--vary=satellites.a.position_m=[0,400,0],[0,100,0]"
    done = cli("compare", "legs.yaml", "--controllers=min_fuel", starts, "--workers=1", "--out=out")
    assert "The verdict covers all legs" in done.out
    near = json.loads(Path("out/results.json").read_text())["rows"][1]
    cheapest = f"{near['label']}, with {near['total_delta_v_m_s']:.4g} m/s in the whole run"
    assert cheapest in Path("out/report.html").read_text("utf-8")
    with Path("out/results.csv").open(encoding="utf-8") as file:
        assert "replay,total_delta_v_m_s,legs,closest," in file.readline()


@pytest.mark.parametrize("scenario", ["pair.yaml", MISSED])
def test_an_older_campaign_resumes_but_a_verdict_on_the_last_leg_alone_is_not_kept(cli, scenario):
    command, progress = (
        ("campaign", scenario, "--workers=1", "--out=out"),
        Path("out/progress.jsonl"),
    )
    cli(*command, "--runs=1")
    opening, row = progress.read_text().splitlines()
    old = json.loads(row) | {"achieved": True, "on_time": True, "reason": None}
    del old["legs"], old["closest"], old["total_delta_v_m_s"]
    progress.write_text(f"{opening}\n{json.dumps(old)}\n")
    done, missed = cli(*command, "--runs=2"), scenario == MISSED
    assert (done.status, "already holds 1" in done.err) == (int(missed), not missed)
    assert f"Achieved in {0 if missed else 2} of 2" in done.out
    counts = "<td>1</td><td>0</td><td>0</td><td>2</td><td>0</td>"
    assert (counts in Path("out/report.html").read_text("utf-8")) == missed

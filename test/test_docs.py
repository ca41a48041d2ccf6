"""The manual's examples run, and its links lead somewhere."""

import json
import re
import shlex
import subprocess
import sys
from pathlib import Path

import pytest

from swarm_gnc import load_run, load_scenario, simulate

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]


def blocks(page, language):
    text = (ROOT / page).read_text("utf-8")
    found = re.findall(rf"^```{language}\n(.*?)^```", text, re.DOTALL | re.MULTILINE)
    assert found
    return found


def run_tutorial(folder, wanted, monkeypatch):
    monkeypatch.setenv("PYTHONPATH", str(ROOT), prepend=":")
    lines = "".join(blocks("docs/tutorial.md", "sh")).replace("\\\n", " ").splitlines()
    for line in filter(wanted, lines):
        program, *arguments = shlex.split(line)
        assert program == "swarm-gnc"
        command = [sys.executable, "-m", "swarm_gnc.cli", *arguments]
        done = subprocess.run(command, cwd=folder, capture_output=True, text=True, check=False)
        assert done.returncode == 0, f"{line}\n{done.stdout}\n{done.stderr}"


def summary(folder):
    return json.loads((folder / "summary.json").read_text("utf-8"))


def test_the_tutorial_goes_from_nothing_to_a_report_and_a_trade(tmp_path, monkeypatch, capsys):
    run_tutorial(tmp_path, lambda line: "--ros" not in line, monkeypatch)
    assert (tmp_path / "first/report.html").exists()
    monkeypatch.chdir(tmp_path)
    exec(blocks("docs/tutorial.md", "python")[0], {})
    costs = dict(re.findall(r"(\d+) min: (\S+) m/s", capsys.readouterr().out))
    assert costs["90"] == f"{summary(tmp_path / 'first')['transfer_delta_v_m_s']:.2f}"
    assert float(costs["30"]) > float(costs["90"])


@pytest.mark.ros
def test_the_tutorial_flies_on_ros(tmp_path, monkeypatch):
    run_tutorial(tmp_path, lambda line: "init" in line or "--ros" in line, monkeypatch)
    in_process = simulate(load_scenario(tmp_path / "scenario.yaml"))
    assert load_run(tmp_path / "on_ros").states == pytest.approx(in_process.states, abs=1e-6)
    assert (tmp_path / "on_ros/run.mcap").exists()


@pytest.mark.parametrize("page", ["README.md", "docs/api.md", "docs/run-folder.md"])
def test_the_python_examples_fly_a_formation(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    names = {}
    exec(blocks(page, "python")[0], names)
    assert names["run"].summary["achieved"]


@pytest.mark.parametrize("page", ["docs/thrusters.md", "docs/methods/drag.md"])
def test_the_example_of_an_actuator_flies(page, tmp_path):
    (tmp_path / "example.yaml").write_text(blocks(page, "yaml")[0])
    assert simulate(load_scenario(tmp_path / "example.yaml")).summary["on_time"]


def test_the_smallest_scenario_loads(tmp_path):
    (tmp_path / "least.yaml").write_text(blocks("docs/scenario.md", "yaml")[0])
    assert len(load_scenario(tmp_path / "least.yaml").satellites) == 2


def test_every_link_has_its_page_and_heading_and_every_page_is_linked():
    def anchors(page):
        headings = re.findall(r"^#+ (.*)", page.read_text("utf-8"), re.MULTILINE)
        return {re.sub(r"[^\w -]", "", each.lower()).replace(" ", "-") for each in headings}

    linked, broken = set(), []
    for page in PAGES:
        for name, anchor in re.findall(r"\]\(([\w./-]*)(?:#([\w-]+))?\)", page.read_text("utf-8")):
            target = (page.parent / name).resolve() if name else page
            linked |= {target} - {page}
            if not target.exists() or (anchor and anchor not in anchors(target)):
                broken.append(f"{page.name}: {name}#{anchor}")
    assert not broken
    assert set(PAGES[1:]) <= linked

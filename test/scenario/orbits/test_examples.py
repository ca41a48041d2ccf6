"""Scenarios whose `orbit` is alpha's true state, from an analytic orbit or sgp4 and astropy."""

import bz2
import gzip
import io
import json
import lzma
import shutil
import tarfile
import zipfile
from pathlib import Path

import numpy as np
import pytest

from swarm_gnc import load_scenario
from swarm_gnc.cli.main import main

FILES = Path(__file__).parents[2] / "data/files"
SPAN = "it covers 2026-03-01T12:00:00 to 2026-03-01T12:10:00"
REFUSED = {
    "start-before-data": SPAN,
    "stop-after-data-10min": SPAN,
    "xp": "data.tle:2: ephemeris type '4' is SGP4-XP",
    "same-name": "catalogue number as 'object': 90001, 90002",
    "decayed": "30 days old, and by SGP4 it has decayed",
}
READ = sorted({path.parent.name for path in FILES.glob("*/data.*")} - REFUSED.keys())


def miss_m(folder):
    scenario = load_scenario(folder / "scenario.yaml")
    assert not scenario.notices
    return np.linalg.norm(scenario.satellites[0].position_m)


@pytest.mark.parametrize("name", READ)
def test_alpha_is_at_the_origin(name):
    is_ephemeris = "oem:" in (FILES / name / "scenario.yaml").read_text()
    assert miss_m(FILES / name) < (1e-3 if is_ephemeris else 3)


@pytest.mark.parametrize("name", REFUSED)
def test_the_refusal_gives_the_cause(refusal, name):
    assert REFUSED[name] in refusal(FILES / name / "scenario.yaml").cause


@pytest.mark.parametrize("path", sorted(FILES.glob("matrix-*/*.csv")), ids=lambda path: path.stem)
def test_the_matrix_makes_the_right_pairs(path, capsys):
    assert (
        main(["assign", str(path.parent / "scenario.yaml"), "--delta-v", str(path), "--json"]) == 0
    )
    wanted = ["d3", "d2", "d1"] if path.parent.name == "matrix-header" else ["d1", "d2", "d3"]
    assert list(json.loads(capsys.readouterr().out)["assignment"].values()) == wanted


def zipped(content, *others):
    with zipfile.ZipFile(packed := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        for name in ("orbits/a.oem", "__MACOSX/orbits/._a.oem", *others):
            archive.writestr(name, content)
    return packed.getvalue()


def tarred(content):
    with tarfile.open(fileobj=(packed := io.BytesIO()), mode="w:gz") as archive:
        member = tarfile.TarInfo("a.oem")
        member.size = len(content)
        archive.addfile(member, io.BytesIO(content))
    return packed.getvalue()


@pytest.mark.parametrize("pack", [gzip.compress, bz2.compress, lzma.compress, zipped, tarred])
def test_a_download_is_unpacked_whatever_its_name_unless_it_was_cut_short(pack, tmp_path, refusal):
    shutil.copy(FILES / "v3/scenario.yaml", tmp_path)
    packed = pack((FILES / "v3/data.oem").read_bytes())
    (tmp_path / "data.oem").write_bytes(packed)
    assert miss_m(tmp_path) < 1e-3
    (tmp_path / "data.oem").write_bytes(packed[:-40])
    assert "cut short" in refusal(tmp_path / "scenario.yaml").cause


def test_an_archive_of_several_files_is_refused_with_their_names(tmp_path, refusal):
    shutil.copy(FILES / "v3/scenario.yaml", tmp_path)
    (tmp_path / "data.oem").write_bytes(zipped(b"-", "b.oem"))
    assert "2 files (orbits/a.oem, b.oem)" in refusal(tmp_path / "scenario.yaml").cause


def test_the_epoch_may_be_a_day_of_the_year(refusal):
    scenario = FILES / "v3/scenario.yaml"
    assert load_scenario(scenario, {"orbit.epoch": "2026-060T12:04:30Z"}) == load_scenario(scenario)
    assert "001 to 365" in refusal(scenario, {"orbit.epoch": "2026-366T00:00:00"}).cause

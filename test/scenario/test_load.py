import pickle

import numpy as np
import pytest
import yaml

from swarm_gnc.scenario import (
    ScenarioError,
    bundled_scenarios,
    dump_scenario,
    load_scenario,
    parse_settings,
)

RICH = {
    "name": "1e3",
    "orbit.epoch": "2026-03-01T14:00:00+02:00",
    "orbit.mean": True,
    "plant": {"model": "j2", "drag": True},
    "controller": {"type": "mpc", "horizon_steps": 20, "terminal": "dare"},
    "satellites.s1.controller.horizon_steps": 7,
    "satellites.s2.controller.type": "min_fuel",
    "satellites.s2.fuel_kg": 2,
    "satellites.s2.isp_s": 220,
    "satellites.s2.weakens": {"at_s": 60, "thrust_fraction": 0.5},
    "destinations.d1.cone": {"axis": [0, 1, 0], "half_angle_deg": 20},
    "destinations.d2.name": "no: #2, ü",
    "safety.obstacles": [{"name": "010", "position_m": [0, 1e-8, 900], "radius_m": [1, 2, 3]}],
    "later_formations": [
        {"at_s": 6000, "arrive_by_s": 12000, "formation": {"type": "grid", "spacing_m": 30}}
    ],
}


def test_omitted_keys_take_the_documented_defaults(small):
    scenario = load_scenario(small)
    assert (scenario.step_s, scenario.arrive_by_s, scenario.duration_s) == (60, 6000, 9000)
    assert scenario.controller_of(scenario.satellites[0])[0] == "min_fuel"
    assert (scenario.vehicle.reserve_m_s, scenario.safety.min_separation_m) == (50, 10)
    assert (scenario.source, scenario.notices) == (str(small), ())


def test_a_dump_loads_to_an_equal_scenario_in_both_versions_of_yaml(small, write):
    scenario = load_scenario(small, RICH)
    text = dump_scenario(scenario)
    for again in (load_scenario(write(text)), load_scenario(yaml.safe_load(text))):
        assert again == scenario
        assert again.digest() == scenario.digest()
        assert dump_scenario(again) == text
    assert "state_weight" in text
    assert pickle.loads(pickle.dumps(scenario)) == scenario


def test_the_digest_follows_content_and_not_spelling(small):
    digest = load_scenario(small).digest()
    assert load_scenario(small, {"step_s": 60.0, "orbit.raan_deg": -0.0}).digest() == digest
    assert load_scenario(small, {"seed": 1}).digest() != digest


def test_a_shared_value_set_on_a_dump_reaches_those_that_did_not_override_it(small, write):
    scenario = load_scenario(write(dump_scenario(load_scenario(small))), {"vehicle.mass_kg": 7})
    assert [scenario.vehicle_of(one).mass_kg for one in scenario.satellites] == [7, 20]


def test_a_satellites_form_of_fuel_replaces_the_shared_one(small):
    tanks = {"vehicle.fuel_kg": 3, "vehicle.isp_s": 200, "satellites.s2.reserve_m_s": 9}
    scenario = load_scenario(load_scenario(small), tanks)
    vehicles = map(scenario.vehicle_of, scenario.satellites)
    assert [(one.fuel_kg, one.reserve_m_s) for one in vehicles] == [(3, None), (None, 9)]


def test_a_satellites_controller_is_merged_only_over_the_same_type(small):
    scenario = load_scenario(small, RICH)
    (first, settings), (second, _) = map(scenario.controller_of, scenario.satellites)
    assert (first, settings.horizon_steps, settings.terminal) == ("mpc", 7, "dare")
    assert second == "min_fuel"


def test_a_new_controller_type_discards_the_former_settings_and_the_same_type_keeps_them(small):
    tuned = load_scenario(small, {"controller.horizon_steps": 9, "controller.type": "mpc"})
    assert tuned.controller.horizon_steps == 9
    assert load_scenario(tuned, {"controller.type": "mpc"}) == tuned
    assert load_scenario(tuned, {"controller.type": "min_fuel"}) == load_scenario(small)


def test_settings_reach_names_with_dots_and_entries_without_names(small):
    settings = ["destinations.d1.name=slot 1.5", "destinations.slot 1.5.position_m.2=1e-3"]
    scenario = load_scenario(small, parse_settings(settings))
    assert scenario.destinations[0].position_m == (0, 30, 0.001)


def test_a_setting_on_one_alias_leaves_the_other_alone(small_text, write):
    text = small_text.replace("[100, 0, 0]", "&here [1, 2, 3]").replace("[0, 200, 0]", "*here")
    scenario = load_scenario(write(text), {"satellites.s1.position_m.0": 9})
    assert [one.position_m for one in scenario.satellites] == [(9, 2, 3), (1, 2, 3)]


@pytest.mark.parametrize("setting", ["step_s", "=3", "step_s=[1"])
def test_a_malformed_setting_is_refused(setting):
    with pytest.raises(ScenarioError, match="--set"):
        parse_settings([setting])


def test_a_mapping_may_hold_tuples_and_numpy_values_and_is_left_unchanged(small, small_text):
    data = yaml.safe_load(small_text)
    data["satellites"][0]["position_m"] = np.array([100, 0, 0])
    data["satellites"][1].update(position_m=(0, np.float32(200), 0), mass_kg=np.int64(20))
    assert load_scenario(data, {"seed": np.int32(0)}) == load_scenario(small)
    assert "seed" not in data


@pytest.mark.parametrize(
    ("step_s", "given_s", "flown_s", "notices"), [(60, 6030, 6000, 1), (0.1, 0.3, 0.3, 0)]
)
def test_the_deadline_is_rounded_down_to_a_step(small, step_s, given_s, flown_s, notices):
    scenario = load_scenario(small, {"step_s": step_s, "arrive_by_s": given_s})
    assert (scenario.arrive_by_s, len(scenario.notices)) == (flown_s, notices)
    assert load_scenario(scenario).notices == scenario.notices


def test_an_omitted_duration_follows_the_last_deadline(small):
    assert load_scenario(load_scenario(small), {"arrive_by_s": 12000}).duration_s == 18000
    assert load_scenario(small, RICH).duration_s == 18000


def test_every_bundled_scenario_loads_by_name_from_anywhere(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for name, path in bundled_scenarios().items():
        (tmp_path / name).mkdir()
        assert load_scenario(name) == load_scenario(path)

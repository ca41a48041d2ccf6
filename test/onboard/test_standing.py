"""Plans that stand are flown as arrays. The controllers, asked in every step, are the reference."""

import gc
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from itertools import chain
from threading import Barrier

import numpy as np
import pytest

from swarm_gnc import ScenarioError, load_scenario, simulate
from swarm_gnc.control.min_fuel import MinFuel
from swarm_gnc.onboard.control_cycle import ControlCycle, CycleOutputs
from swarm_gnc.onboard.standing_planner import StandingPlanner
from swarm_gnc.safety.constraint import Constraint
from swarm_gnc.safety.cuts import NO_CUTS
from swarm_gnc.safety.limits import Limits

NOISE = {"navigation": {"position_noise_m": 0.1, "velocity_noise_m_s": 0.001}}
ROCK = {"obstacles": [{"name": "rock", "position_m": [0, 90, 0], "radius_m": 25}]}
CASES = {
    "ideal": {},
    "noise": NOISE | {"vehicle": {"thrust_error_fraction": 0.02}},
    "obstacle and fuel": NOISE | {"safety": ROCK, "vehicle": {"fuel_kg": 2, "isp_s": 60}},
    "ellipse on j2": NOISE
    | {
        "plant": {"model": "j2"},
        "formation": {"type": "safety_ellipse", "radius_m": 200},
        "duration_s": 7200,
    },
}


def crowd(count, keys):
    starts = np.random.default_rng(1).uniform(-300, 300, (count, 3)) + np.array([0, 400, 0])
    return load_scenario(
        {
            "orbit": {"altitude_km": 450, "inclination_deg": 51.6},
            "arrive_by_s": 1800,
            "duration_s": 3000,
            "satellites": [{"name": f"s{i}", "position_m": p} for i, p in enumerate(starts)],
            "formation": {"type": "grid", "spacing_m": 20},
        }
        | keys
    )


@pytest.mark.parametrize("case", CASES)
def test_the_flight_is_that_of_controllers_asked_in_every_step(case, monkeypatch):
    calls, plan = [], MinFuel.plan
    monkeypatch.setattr(MinFuel, "plan", lambda *given: calls.append(1) or plan(*given))
    scenario = crowd(3, CASES[case])
    quick, few = simulate(scenario), len(calls)
    monkeypatch.setattr(StandingPlanner, "may_stand", lambda *_: False)
    asked = simulate(scenario)
    assert quick.summary["achieved"]
    assert quick.states == pytest.approx(asked.states, abs=0.02)
    assert quick.events == asked.events
    assert few < (0.75 if "fuel" in case else 0.4) * (len(calls) - few)


def test_a_plan_stands_that_is_shorter_than_a_correction_without_radial_thrust():
    place = {"position_m": [0, 100, 20]}
    keys = {
        "step_s": 20,
        "arrive_by_s": 60,
        "duration_s": 1200,
        "vehicle": {"max_thrust_n": [0, 1, 1]},
        "satellites": [{"name": "a", **place}],
        "destinations": [{"name": "here", **place}],
    }
    assert simulate(load_scenario(keys | {"orbit": {"altitude_km": 500}})).summary["achieved"]


def test_every_kind_of_constraint_sees_every_step(monkeypatch):
    seen = set()

    class Onlooker(Constraint):
        def cuts(self, path, side):
            seen.add(path.time_s)
            return NO_CUTS

        def audit(self, flown):
            return []

    monkeypatch.setattr(Limits, "constraints", [Onlooker()])
    simulate(crowd(1, {}))
    assert seen >= set(range(0, 3000, 60))


def test_the_number_of_cores_changes_nothing(monkeypatch):
    scenario, states = crowd(12, NOISE | {"arrive_by_s": 900, "duration_s": 1080}), []
    for count in "13":
        monkeypatch.setenv("SWARM_GNC_CORES", count)
        states.append(simulate(scenario).states)
    assert np.array_equal(*states)
    monkeypatch.setenv("SWARM_GNC_CORES", "two")
    with pytest.raises(ScenarioError, match=r"SWARM_GNC_CORES.* not 'two'"):
        simulate(crowd(1, {}))


def test_a_split_swarm_flies_the_same_to_the_last_digit(monkeypatch):
    scenario = crowd(22, NOISE | {"plant": {"model": "j2"}, "arrive_by_s": 900, "duration_s": 1080})
    thresholds, whole = gc.get_threshold(), simulate(scenario)
    assert gc.get_threshold() == thresholds
    monkeypatch.setattr("swarm_gnc.simulation.ControlCycle", Split)
    assert np.array_equal(simulate(scenario).states, whole.states)


class Split:
    """Three cycles of unequal size that hear each other, each on a thread as if in a process."""

    def __init__(self, setup, indices):
        self.parts = slice(0, 1), slice(1, 8), slice(8, None)
        self.cycles = [ControlCycle(setup, indices[part]) for part in self.parts]

    def run(self, inputs, exchange):
        barrier, sent = Barrier(3, timeout=120), [None] * 3

        def run_part(n):
            def heard(plans):
                sent[n] = plans
                barrier.wait()
                received = list(chain(*sent))
                barrier.wait()
                return received

            part = self.parts[n]
            own = replace(inputs, states=inputs.states[part], fuels=inputs.fuels[part])
            return self.cycles[n].run(own, heard)

        with ThreadPoolExecutor(3) as pool:
            outputs = list(pool.map(run_part, range(3)))
        lists = (
            [x for o in outputs for x in getattr(o, k)] for k in ("commands", "statuses", "plans")
        )
        return CycleOutputs(*lists, outputs[0].exchanged)

    def hear(self, plans):
        for cycle in self.cycles:
            cycle.hear(plans)

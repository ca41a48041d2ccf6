"""Büyükkoçak et al. 2017: rendezvous inside an approach cone.

J1 and J2 sum the 1-norms and the lengths of the accelerations over 100 s, without the step.
The costs of Table 2 follow only with a position weight of 100, where the paper states 1000.
"""

import numpy as np
from common import published_row

from swarm_gnc import load_scenario, simulate
from swarm_gnc.mission.verdict import Run
from swarm_gnc.scenario.resolve import Setup

TABLE_2 = {1e3: (17.0239, 13.5245), 1e6: (10.3695, 8.8741)}


def rows() -> list[dict]:
    """Fly the bundled case, and the two columns of Table 2 that can be reproduced."""
    run = simulate(load_scenario("approach_cone"))
    near_s = run.time_s[np.argmax(np.linalg.norm(run.states[:, 0, :3], axis=1) < 0.1)]
    outside_m, between_m = _outside_m(run.states), _outside_m(_between_samples(run))
    arrived_s = run.summary["satellites"][0]["arrived_s"]
    moving = f"Still moving; it arrives by the default tolerances at {arrived_s:g} s."
    unmet = "Not reproduced, nor are the columns for smaller α. Table 1 gives 32.8227 for it."
    table = [
        published_row(
            "α = 1", "time to within 0.1 m, s", 34.5, near_s, None, "34.5", near_s == 34.5, moving
        ),
        published_row(
            "α = 1", "outside at the samples, m", 0, outside_m, None, "0", outside_m == 0
        ),
        published_row(
            "α = 1", "outside between them, m", None, between_m, note="The most of |y| − x."
        ),
        published_row("α = 1", "J1", 22.6378, _costs(run)[0], note=unmet),
    ]
    for alpha, published in TABLE_2.items():
        weights = {"input_weight": alpha, "state_weight": [100] * 3 + [0.1] * 3}
        changes = {f"controller.{key}": value for key, value in weights.items()}
        costs = _costs(simulate(load_scenario("approach_cone", set=changes)))
        for name, theirs, ours in zip(("J1", "J2"), published, costs, strict=True):
            met = abs(ours / theirs - 1) <= 0.01
            table.append(
                published_row(f"α = {alpha:g}", name, theirs, ours, None, "within 1 %", met)
            )
    least = simulate(load_scenario("approach_cone", set={"controller.type": "min_fuel"}))
    for case, flown in (("α = 1", run), ("`min_fuel`", least)):
        row = published_row(case, "ΔV by 120 s, m/s", None, flown.summary["transfer_delta_v_m_s"])
        table.append(row | {"floor": flown.summary["lower_bound_m_s"]})
    return table


def _costs(run: Run) -> tuple[float, float]:
    accelerations = run.accelerations[run.time_s < 100, 0]
    return np.abs(accelerations).sum(), np.linalg.norm(accelerations, axis=1).sum()


def _outside_m(states: np.ndarray) -> float:
    return round(max((np.abs(states[..., 1]) - states[..., 0]).max(), 0.0), 4)


def _between_samples(run: Run) -> np.ndarray:
    model = Setup(run.scenario).model
    flows = [model.flow(np.zeros(1), part * model.step_s) for part in np.linspace(0.01, 1, 100)]
    return np.array([run.states[:-1] @ a[0].T + run.accelerations[:-1] @ b[0].T for a, b in flows])

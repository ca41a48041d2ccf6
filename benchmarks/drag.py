"""Ten cubesats spread round their orbit by drag, against the analytic least time.

See docs/methods/drag.md.
"""

import math
import time
from typing import Any

from common import Table
from random_scenarios.drag import RADIUS, least_time_s

from swarm_gnc import load_scenario, simulate

DAY_S, MOST = 86400, 1.2
RANGE_KG_M2 = [5 / (2.2 * 0.195), 5 / (2.2 * 0.037)]


def ring(altitude_km: float, density: float, count: int = 10) -> tuple[dict[str, Any], float]:
    """Return the keys that turn `drag_ring` into another ring, and that ring's least time."""
    spacing_m = 2 * math.pi * (RADIUS + 1e3 * altitude_km) / count
    least_s = least_time_s(spacing_m * (count - 1), altitude_km, density, RANGE_KG_M2)
    places = [i - (count - 1) / 2 for i in range(count)]
    keys = {
        "orbit.altitude_km": altitude_km,
        "plant.density_kg_m3": density,
        "vehicle.ballistic_range_kg_m2": RANGE_KG_M2,
        "arrive_by_s": MOST * least_s,
        "duration_s": 1.3 * least_s,
        "satellites": [
            {"name": f"c{i}", "roe_m": [0, 100 * y, 0, 0, 0, 0]} for i, y in enumerate(places)
        ],
        "destinations": [
            {"name": f"d{i}", "roe_m": [0, spacing_m * y, 0, 0, None, None]}
            for i, y in enumerate(places)
        ],
    }
    return keys, least_s


def spread(table: Table, case: str, keys: dict[str, Any], least_s: float | None) -> None:
    """Fly a ring. Without an analytic time, it is set beside the summary's."""
    began_s = time.process_time()
    said = simulate(load_scenario("drag_ring", keys)).summary
    drag, cpu_s = said["drag"], time.process_time() - began_s
    taken_s, against_s = drag["transfer_s"] or math.inf, least_s or drag["least_transfer_s"]
    text = f"{taken_s / against_s:.3f} × {against_s / DAY_S:.2f} days; "
    text += f"{drag['transfer_high_drag_s'] / DAY_S:.0f} days at high drag"
    text += f", floor {drag['least_high_drag_s'] / DAY_S:.0f}" if drag["least_high_drag_s"] else ""
    if (lost_m := drag["satellites"][0]["altitude_lost_m"]) is not None:
        text += f"; {lost_m / 1e3:.1f} km lost"
    met = said["achieved"] and taken_s <= MOST * against_s
    table.row(
        case, f"{text}; {cpu_s:.0f} CPU s", f"{MOST} ×" if least_s else "", met if least_s else None
    )


def bundled(table: Table) -> None:
    """`drag_ring`, with a first density that is 25 % too low and 25 % too high."""
    density, keys = 2.95e-12, {}
    least_s = least_time_s(0.9 * 2 * math.pi * (RADIUS + 420e3), 420, density, [11.7, 61.4])
    if table.tiny:
        keys, least_s = ring(420, density := 1e-10, count=2)
        keys["step_s"] = 7200
    for factor in (0.75,) if table.tiny else (0.75, 1.25):
        believed = {"navigation.density_kg_m3": factor * density}
        spread(table, f"`drag_ring`, first density × {factor}", keys | believed, least_s)


def thin_air(table: Table) -> None:
    """The same at 500 km and 5e-13 kg/m³, with one command a day."""
    keys, least_s = ring(500, 5e-13)
    for factor in () if table.tiny else (0.75, 1.25):
        believed = {"navigation.density_kg_m3": factor * 5e-13, "step_s": DAY_S}
        spread(table, f"500 km, steps of a day, first density × {factor}", keys | believed, least_s)


def less_drag(table: Table) -> None:
    """`drag_ring` beside the reference that `check` suggests."""
    if not table.tiny:
        keys = {"vehicle.ballistic_coefficient_kg_m2": 23.7}
        spread(table, "`drag_ring`, with a reference of 23.7 kg/m²", keys, None)


def high_fidelity(table: Table) -> None:
    """`drag_ring` in NRLMSISE-00 air, with the space weather of March 2024."""
    if not table.tiny:
        keys = {
            "plant": {"model": "high_fidelity"},
            "orbit.epoch": "2024-03-01T00:00:00",
            "navigation.density_kg_m3": 2.2e-12,
            "arrive_by_s": 42 * DAY_S,
            "duration_s": 46 * DAY_S,
            "arrival.velocity_m_s": 5,
        }
        spread(table, "`drag_ring` on `high_fidelity`", keys, None)


if __name__ == "__main__":
    Table().run(bundled, thin_air, less_drag, high_fidelity)

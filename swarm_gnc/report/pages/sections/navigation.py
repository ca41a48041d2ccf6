"""The navigation errors of a fleet on sensors, against their 3σ bounds."""

import numpy as np

from swarm_gnc.arrays import Floats
from swarm_gnc.evaluation.legs import Legs
from swarm_gnc.evaluation.navigation_errors import BOUND_SIGMAS, ERRORS, SIGMAS, USED
from swarm_gnc.evaluation.verdict import Run
from swarm_gnc.report.pages.colours import FEW, colour
from swarm_gnc.report.pages.document import NOTHING, Html, card, chart, section, table
from swarm_gnc.report.pages.figures import Part, axis, curve, figure
from swarm_gnc.report.pages.sections.histories import History, against_time
from swarm_gnc.report.pages.thinning import extremes
from swarm_gnc.scenario.resolve.mission import Setup

_POINTS = 1500  # of one curve
_MOST_DRAWN = 3  # satellites: more would hide each other
_SETTLING_SHARE, _HEADROOM = 0.1, 1.2  # an axis need not fit so much of the start of a run
_TITLES = "Radial", "Along-track", "Cross-track"
_COLUMNS = {
    "name": "Satellite",
    "measurements": "Measurements",
    "rms_position_error_m": "RMS error (m)",
    "rms_velocity_error_m_s": "RMS error (m/s)",
    "within_3_sigma": "Share within 3σ",
    "mean_nees": "Mean NEES",
}


def navigation_history(setup: Setup, run: Run, legs: Legs) -> list[History]:
    """Return the size of the position error against time, if the fleet flew on sensors."""
    if run.navigation is None:
        return []
    errors_m = np.linalg.norm(run.navigation[..., ERRORS][..., :3], axis=2)
    drawn = against_time(setup, run, legs, axis("position error (m)", rangemode="tozero"))
    return [History("navigation", "Navigation error", "", errors_m, drawn)]


def navigation_section(setup: Setup, run: Run) -> Html:
    """Return the section on navigation, if the fleet flew on sensors."""
    entries = run.summary.get("navigation")
    if not entries or run.navigation is None or np.isnan(run.navigation[..., USED]).all():
        return NOTHING
    by_error = np.argsort([-(each["rms_position_error_m"] or 0) for each in entries], kind="stable")
    drawn = sorted(by_error[:_MOST_DRAWN].tolist())
    cards = [_card(setup, run, run.navigation, drawn, n) for n in range(6)]
    caption = (
        "NEES is the normalised estimation error squared. Over many runs its mean is 6"
        " if the covariance is right, and less if that is cautious."
    )
    if len(entries) > len(drawn):
        caption += f" The charts show the {len(drawn)} satellites with the largest errors."
    listed = table([*_COLUMNS.values()], [[each[key] for key in _COLUMNS] for each in entries])
    in_pairs = [cards[n + 3 * part] for n in range(3) for part in range(2)]
    return section("Navigation", *in_pairs, card("", caption, listed, True))


def _card(setup: Setup, run: Run, rows: Floats, drawn: list[int], n: int) -> Html:
    """Return the chart of one component of the state."""
    what, unit, factor = ("position", "m", 1) if n < 3 else ("velocity", "mm/s", 1000)
    errors = rows[:, drawn, ERRORS][..., n] * factor
    bounds = rows[:, drawn, SIGMAS][..., n] * factor * BOUND_SIGMAS
    traces: list[Part] = []
    for column, i in enumerate(drawn):
        name, color = setup.names[i], colour(i if len(setup.names) <= FEW else column)
        group = {"legendgroup": str(i)}
        traces.append(_thinned(run, errors[:, column], name, color, 1.4) | group)
        for sign in (1, -1):
            bound = _thinned(run, sign * bounds[:, column], f"{name} ±3σ", color, 1, dash="dot")
            traces.append(bound | group | {"showlegend": sign > 0})
    y, caption = axis(f"error ({unit})"), "The estimate less the truth."
    reach = np.nan_to_num(np.fmax(bounds, np.abs(errors))).max(axis=1)
    if 0 < (top := _HEADROOM * reach[int(_SETTLING_SHARE * len(reach)) :].max()) < reach.max() / 2:
        y["range"] = [-top, top]
        caption += f" At the start, the curves reach {reach.max():.3g} {unit}."
    x = axis("time (s)", range=[0, max(float(run.time_s[-1]), setup.step_s)])
    drawing = chart(f"navigation{n}", figure(traces, x, y, height=240))
    return card(f"{_TITLES[n % 3]} {what}", caption, drawing)


def _thinned(run: Run, values: Floats, name: str, color: str, width: float, **line: str) -> Part:
    rows = extremes(values[:, None], _POINTS)
    return curve(run.time_s[rows], values[rows], name, color, width, **line)

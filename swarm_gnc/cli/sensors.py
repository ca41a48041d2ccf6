"""What `check` says of `navigation.sensors`."""

from collections.abc import Iterator

import numpy as np

from swarm_gnc.cli.terminal import MAX_ROWS, seconds
from swarm_gnc.scenario import Scenario
from swarm_gnc.scenario.schema.sensors import GnssBlock, RangeBearingBlock, SensorChoice
from swarm_gnc.words import some


def sensor_lines(scenario: Scenario) -> Iterator[tuple[str, str]]:
    """Yield a label and a line for each sensor, and for the first estimate."""
    navigation = scenario.navigation
    for index, block in enumerate(navigation.sensors[:MAX_ROWS]):
        parts = [*_measured(block), f"every {seconds(max(block.period_s or 0, scenario.step_s))} s"]
        parts += [f"on {some(block.satellites)}"] if block.satellites else []
        if windows := [f"{seconds(start)} to {seconds(end)} s" for start, end in block.outages_s]:
            parts.append(f"out from {some(windows)}")
        yield "" if index else "sensors", ", ".join(parts)
    if more := len(navigation.sensors[MAX_ROWS:]):
        yield "", f"and {more} more"
    if navigation.sensors:
        errors = navigation.initial_position_error_m, navigation.initial_velocity_error_m_s
        yield "", "the first estimate errs by {} m and {} m/s (1σ)".format(*map(_sigmas, errors))


def _measured(block: SensorChoice) -> Iterator[str]:
    if isinstance(block, GnssBlock):
        yield f"position ({_sigmas(block.position_noise_m)} m)"
        if block.velocity_noise_m_s:
            yield f"velocity ({_sigmas(block.velocity_noise_m_s)} m/s)"
    elif isinstance(block, RangeBearingBlock):
        noise = f"{block.range_noise_m:g} m, {block.bearing_noise_deg:g}°"
        yield f"range and bearing to {block.target or 'the reference'} ({noise})"
        if block.max_range_m:
            yield f"up to {block.max_range_m:g} m"
        if view := block.field_of_view:
            yield f"within {view.half_angle_deg:g}° of [{', '.join(f'{x:g}' for x in view.axis)}]"
    else:
        yield block.type


def _sigmas(values: float | tuple[float, ...]) -> str:
    return "/".join(f"{each:g}" for each in np.atleast_1d(values))

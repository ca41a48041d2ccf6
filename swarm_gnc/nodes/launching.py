"""From the launch file's arguments, which are all text, to the graph plan."""

import re
import time
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path

from swarm_gnc.nodes.graph import Process, plan_graph, watchable_speed
from swarm_gnc.scenario import ScenarioError, load_scenario, parse_settings
from swarm_gnc.scenario.errors import quote


@dataclass(frozen=True)
class Launch:
    """What to start, and what to tell the user first."""

    processes: list[Process]
    rviz: bool
    notices: tuple[str, ...]


def plan_launch(arguments: Mapping[str, str]) -> Launch:
    """Return what the arguments ask for. Raises ScenarioError."""
    settings = [each for each in re.split(r"\s+(?=[\w.]+=)", arguments["set"].strip()) if each]
    scenario = load_scenario(arguments["scenario"], parse_settings(settings))
    clock, plant, source = arguments["clock"], _switch(arguments, "plant"), Path(scenario.source)
    speed = watchable_speed(scenario) if plant and clock == "realtime" else None
    if text := arguments["speed"]:
        try:
            speed = float(text)
        except ValueError:
            raise ScenarioError("speed", "", f"must be a number, got {quote(text)}") from None
    out = arguments["out"] or f"runs/{source.stem}-{time.strftime('%Y%m%d-%H%M%S')}"
    processes = plan_graph(
        scenario,
        source.absolute(),
        Path(out).expanduser().absolute(),
        settings=settings,
        clock=clock,
        plant=plant,
        speed=speed,
        namespace=arguments["namespace"],
        nodes=re.findall(r"[^\s,\[\]]+", arguments["nodes"]),
    )
    drawn = any(process.executable == "visualizer" for process in processes)
    return Launch(processes, _switch(arguments, "rviz") and drawn, scenario.notices)


def _switch(arguments: Mapping[str, str], name: str) -> bool:
    text = arguments[name].lower()
    if text not in ("true", "false", "1", "0"):
        raise ScenarioError(name, "", f"must be true or false, got {quote(arguments[name])}")
    return text in ("true", "1")

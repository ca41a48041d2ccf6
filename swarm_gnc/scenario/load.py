"""From a file, a bundled name or a mapping to a valid Scenario, and back to YAML."""

import os
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any
from weakref import WeakValueDictionary

from swarm_gnc.progress import logged_progress
from swarm_gnc.scenario.checks.controllers import method_faults
from swarm_gnc.scenario.checks.cross_block import cross_faults
from swarm_gnc.scenario.checks.drag import drag_faults, drag_notices
from swarm_gnc.scenario.checks.geometry import geometry_faults, start_warnings
from swarm_gnc.scenario.checks.high_fidelity import check_high_fidelity
from swarm_gnc.scenario.checks.passive_safety import passive_faults, passive_warnings
from swarm_gnc.scenario.checks.plume import plume_warnings
from swarm_gnc.scenario.checks.schedule import on_steps
from swarm_gnc.scenario.checks.sensors import first_estimate_faults, sensor_faults, sensor_notices
from swarm_gnc.scenario.checks.testbed_fit import fit_to_testbed
from swarm_gnc.scenario.checks.vehicles import duty_cycle_notices
from swarm_gnc.scenario.errors import (
    Fault,
    KeyPath,
    Place,
    Refusal,
    ScenarioError,
    quote,
    refuse,
    suggest,
)
from swarm_gnc.scenario.formats.orbits.sources import resolve_orbit_data
from swarm_gnc.scenario.formats.path_table import read_paths
from swarm_gnc.scenario.formats.plain import plain
from swarm_gnc.scenario.formats.relative_elements import resolve_element_starts
from swarm_gnc.scenario.formats.roster import read_roster
from swarm_gnc.scenario.formats.text import read_text
from swarm_gnc.scenario.formats.yaml_text import format_yaml, parse_yaml
from swarm_gnc.scenario.overrides import apply_setting, in_order
from swarm_gnc.scenario.resolve.mission import Setup
from swarm_gnc.scenario.schema.destinations import Destination
from swarm_gnc.scenario.schema.scenario import Origin, Scenario
from swarm_gnc.scenario.schema.user_class import absent_classes_allowed
from swarm_gnc.scenario.schema.vehicles import ControllerChoice, Satellite
from swarm_gnc.scenario.validation import locate, validate

_PACKAGE = Path(__file__).resolve().parents[1]
# What `load_scenario` has returned, by id: it is frozen, and needs no second check. A copy does.
_CHECKED: WeakValueDictionary[int, Scenario] = WeakValueDictionary()


def bundled_scenarios() -> dict[str, Path]:
    """Return the files of the scenarios that come with the package, by name."""
    found: dict[str, Path] = {}
    for folder in (_PACKAGE / "config", _PACKAGE.parent / "config"):
        for path in folder.glob("*.yaml"):
            found.setdefault(path.stem, path)
    return dict(sorted(found.items()))


def load_scenario(
    scenario: str | os.PathLike[str] | Mapping[str, Any] | Scenario,
    set: Mapping[str, object] | None = None,
) -> Scenario:
    """Return the scenario of a file, a bundled name or a mapping, changed by `set`.

    The keys of `set` are dotted, and list entries go by name: `satellites.s1.reserve_m_s`.
    Raises ScenarioError, which names file, key and cause.
    """
    if not set and (checked := _CHECKED.get(id(scenario))) is not None:
        return checked
    with logged_progress("Loading the scenario") as show:
        loaded = _load(scenario, set or {}, show)
    _CHECKED[id(loaded)] = loaded
    return loaded


def load_as_flown(path: Path, members: Mapping[str, Sequence[str]]) -> Scenario:
    """Return a run folder's scenario, with stand-ins for controllers that cannot be loaded.

    `members` names the optional members that each controller had. Raises ScenarioError.
    """
    with logged_progress("Loading the scenario") as show, absent_classes_allowed():
        if "guidance" not in _read(path)[0]:  # It was flown before there was such a key,
            with suppress(ScenarioError):  # on the linear model unless its controller forbade that.
                return _load(path, {"guidance.model": "linear"}, show, members)
        return _load(path, {}, show, members)


def _load(
    scenario: object,
    changes: Mapping[str, object],
    show: Callable[[str], None],
    members: Mapping[str, Sequence[str]] | None = None,
) -> Scenario:
    data, source, places = _read(scenario)
    folder = Path(source).parent
    settings = {str(key): value for key, value in changes.items()}
    try:
        data = plain(data)
        for key in in_order(settings):
            if key.startswith(("satellites.", "destinations.", "later_formations.")):
                _read_rosters(data, folder, places)
            path = apply_setting(data, key, plain(settings[key], (key,)), source)
            places = {at: place for at, place in places.items() if at[: len(path)] != path}
            places[path] = Place(f"{source} (as set)")
        _read_rosters(data, folder, places)
        read_paths(data, folder, places)
        notices = resolve_orbit_data(data, folder)
        resolve_element_starts(data)
        valid = validate(Scenario, data) if members is None else _with_stand_ins(data, members)
        loaded, rounded = _complete(valid, show, flown=members is not None)
        notices += rounded
    except Refusal as refusal:
        raise locate(refusal.faults, data, places, source) from None
    if isinstance(scenario, Scenario) and not settings:
        notices = list(dict.fromkeys([*scenario.notices, *notices]))
    derived_s = loaded.duration_s if data.get("duration_s") is None else None
    loaded._origin = Origin(source, tuple(notices), derived_s, valid.absent_controllers)
    return loaded


def _with_stand_ins(data: dict[str, Any], members: Mapping[str, Sequence[str]]) -> Scenario:
    """A controller is absent if its module is, or if it no longer takes the run's settings."""
    scenario = validate(Scenario, data | {"controller": None})
    shared = validate(ControllerChoice, data.get("controller") or {}, ("controller",))
    own = [each.controller.over(shared) for each in scenario.satellites if each.controller]
    absent = {}
    for choice in (shared, *own):
        try:
            choice.settings()
        except Refusal:
            # An older folder names no members; then nothing is refused for want of one.
            absent[str(choice.type)] = tuple(members.get(str(choice.type), ["any_model"]))
    scenario._origin = Origin(absent_controllers=absent)
    return scenario.model_copy(update={"controller": shared.completed(scenario.controller_class)})


def dump_scenario(scenario: Scenario) -> str:
    """Return self-contained YAML, with every default filled in, that loads to an equal scenario."""
    return format_yaml(_as_data(scenario))


def _as_data(scenario: Scenario) -> dict[str, Any]:
    """Return the scenario's values; a satellite keeps only what it overrides."""
    data = scenario.model_dump(mode="json", warnings=False)
    for satellite in data["satellites"]:
        _drop_nulls(satellite, *satellite)
        _drop_nulls(satellite.get("controller", {}), "type")
    for leg in (data, *data["later_formations"]):
        _drop_nulls(leg, "name", "destinations", "formation")
        for destination in leg.get("destinations", ()):
            _drop_nulls(destination, "cone", "roe_m")
            if "roe_m" in destination:
                del destination["position_m"], destination["velocity_m_s"]
    _drop_nulls(data, "testbed")
    _drop_nulls(data["orbit"], "altitude_km", "semi_major_axis_km")
    return data


def _drop_nulls(block: dict[str, Any], *keys: str) -> None:
    for key in keys:
        if block.get(key) is None:
            block.pop(key, None)


def _read(scenario: object) -> tuple[Any, str, dict[KeyPath, Place]]:
    """Return the raw data, the name of its source, and where each value stands."""
    if isinstance(scenario, Scenario):
        data = _as_data(scenario)
        if scenario.duration_s == scenario._origin.derived_duration_s:
            del data["duration_s"]  # It follows a new deadline, as it would in the file.
        if "drag" not in scenario.plant.model_fields_set:
            del data["plant"]["drag"]  # And this follows a new model.
        if "ballistic_coefficient_kg_m2" not in scenario.vehicle.model_fields_set:
            del data["vehicle"]["ballistic_coefficient_kg_m2"]  # And this, a new range.
        return data, scenario.source, {}
    if isinstance(scenario, Mapping):
        return scenario, "scenario", {}
    if not isinstance(scenario, str | os.PathLike):
        cause = f"must be a path, a bundled name or a mapping, got {quote(scenario)}"
        raise ScenarioError("scenario", "", cause)
    path = _find(os.fspath(scenario))
    data, places = parse_yaml(read_text(path), str(path))
    if data is None:
        raise ScenarioError(str(path), "", "the file is empty but for comments")
    if not isinstance(data, dict):
        cause = f"must be a block of keys such as 'orbit:' and 'satellites:', got {quote(data)}"
        raise ScenarioError(str(path), "", cause)
    return data, str(path), places


def _find(name: str) -> Path:
    """Return the file of that name, or else the bundled scenario."""
    path = Path(name)
    bundled = bundled_scenarios()
    stem = name.removesuffix(".yaml")
    try:
        path = path.expanduser()
        if path.exists() and not (path.is_dir() and stem in bundled):
            return path
    except (OSError, RuntimeError):
        return path  # Reading it names the cause.
    if stem in bundled:
        return bundled[stem]
    if len(path.parts) > 1:
        raise ScenarioError(name, "", "no such file")
    raise ScenarioError(name, "", f"no such file or bundled scenario; {suggest(stem, bundled)}")


def _read_rosters(data: dict[str, Any], folder: Path, places: dict[KeyPath, Place]) -> None:
    """Replace each file name that stands for a list by the file's entries."""
    lists: list[tuple[Any, KeyPath]] = [(data, ("satellites",)), (data, ("destinations",))]
    if isinstance(later := data.get("later_formations"), list):
        lists += [(leg, ("later_formations", at, "destinations")) for at, leg in enumerate(later)]
    for block, path in lists:
        key = path[-1]
        if isinstance(block, dict) and isinstance(block.get(key), str):
            file = folder / block[key]
            try:
                rows = read_roster(file, Satellite if key == "satellites" else Destination)
            except ScenarioError as error:
                if error.line:
                    raise
                raise Refusal(Fault(path, str(error))) from None
            block[key] = [entry for _, entry in rows]
            places |= {(*path, at): Place(str(file), line) for at, (line, _) in enumerate(rows)}


def _complete(
    scenario: Scenario, show: Callable[[str], None], flown: bool
) -> tuple[Scenario, list[str]]:
    """Return the scenario as it will be flown, and the notices. Raises Refusal.

    Of one that was `flown`, the verdict says whether it was passively safe.
    """
    faults = [*cross_faults(scenario), *sensor_faults(scenario), *drag_faults(scenario)]
    try:
        scenario, notices = on_steps(scenario)
    except Refusal as refusal:
        raise Refusal(*refusal.faults, *faults) from None
    refuse(faults)
    satellites = tuple(
        satellite.model_copy(
            update={"controller": satellite.controller.completed(scenario.controller_class)}
        )
        if satellite.controller
        and satellite.controller.type not in (None, scenario.controller.type)
        else satellite
        for satellite in scenario.satellites
    )
    scenario = fit_to_testbed(scenario.model_copy(update={"satellites": satellites}))
    notices += check_high_fidelity(scenario) + drag_notices(scenario) + duty_cycle_notices(scenario)
    setup = Setup(scenario)
    refuse(method_faults(setup))
    refuse(first_estimate_faults(setup))
    notices += sensor_notices(setup)
    refuse(geometry_faults(setup, show))
    if not flown:
        refuse(passive_faults(setup))
    notices += start_warnings(setup) + passive_warnings(setup) + plume_warnings(setup)
    return scenario, notices

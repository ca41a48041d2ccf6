"""One scenario under several controllers, assignment methods and values of any key."""

import math
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from itertools import product

from swarm_gnc.control.registry import controller_class, controller_names
from swarm_gnc.report.studies.conditions import BY_DRAG, Conditions, conditions_of, guidance_of
from swarm_gnc.report.studies.labels import spelled
from swarm_gnc.scenario import Scenario, ScenarioError, dump_scenario, load_scenario
from swarm_gnc.scenario.errors import Refusal, quote
from swarm_gnc.scenario.formats.yaml_text import parse_yaml
from swarm_gnc.scenario.schema.tasking import AssignmentBlock
from swarm_gnc.scenario.validation import validate
from swarm_gnc.study.batch import Batch
from swarm_gnc.study.case import Row, cause_of, not_flown
from swarm_gnc.study.folder import StudyFolder

MAX_CASES = 10_000


@dataclass(frozen=True)
class Case:
    """What one row is called, and its scenario's text and conditions, or why it has none."""

    heading: Row
    scenario: str | ScenarioError
    conditions: Conditions | None = None


def parse_sweeps(words: Iterable[str]) -> dict[str, list[object]]:
    """Return the values of each `KEY=V1,V2,...`, read as YAML. Raises ScenarioError."""
    sweeps: dict[str, list[object]] = {}
    for word in words:
        key, _, text = (part.strip() for part in word.partition("="))
        try:
            values, _ = parse_yaml(f"[{text}]", "--vary")
        except ScenarioError as error:
            raise ScenarioError("--vary", key, f"{quote(text)} {error.cause}") from None
        if not (key and values and isinstance(values, list)):
            raise ScenarioError("--vary", "", f"expected KEY=V1,V2,..., got {quote(word)}")
        if key in sweeps:
            raise ScenarioError("--vary", key, "is given twice; list all its values at once")
        sweeps[key] = values
    return sweeps


def plan_cases(
    source: str,
    settings: Mapping[str, object],
    controllers: Sequence[str],
    methods: Sequence[str],
    sweeps: Mapping[str, Sequence[object]],
) -> list[Case]:
    """Return every combination. No controllers means all that apply; no methods, the scenario's.

    Raises ScenarioError for an unknown name, or if no case at all is valid.
    """
    base = load_scenario(source, settings)
    sweeps = dict(sweeps)
    controllers = [*controllers, *map(str, sweeps.pop("controller.type", []))]
    methods = [*methods, *map(str, sweeps.pop("assignment.method", []))]
    if "controller" in sweeps:
        cause = "give types to --controllers, and vary a setting as controller.KEY"
        raise ScenarioError("--vary", "controller", cause)
    _check_names(controllers, methods)
    others = [] if guidance_of(base) == BY_DRAG else controller_names()
    controllers = list(dict.fromkeys(controllers or [_type(base), *others]))
    methods = list(dict.fromkeys(methods or [base.assignment.method]))
    count = math.prod(map(len, [controllers, methods, *sweeps.values()]))
    if count > MAX_CASES:
        raise ScenarioError("--vary", "", f"makes {count} cases; the limit is {MAX_CASES}")
    cases = []
    for controller, method, values in product(controllers, methods, product(*sweeps.values())):
        varied = dict(zip(sweeps, values, strict=True))
        changes = _under(base, settings, controller) | {"assignment.method": method} | varied
        flown: tuple[str | ScenarioError, Conditions | None]
        try:
            scenario = load_scenario(source, changes)
            guidance, flown = (
                guidance_of(scenario),
                (dump_scenario(scenario), conditions_of(scenario)),
            )
        except ScenarioError as error:
            guidance = guidance_of(base) if controller == _type(base) else controller
            flown = error, None
        label = [guidance, *[method] * (len(methods) > 1)]
        label += [f"{key}={spelled(value)}" for key, value in varied.items()]
        heading = {"label": ", ".join(label), "controller": guidance, "method": method}
        cases.append(Case(heading | {"settings": varied}, *flown))
    errors = [case.scenario for case in cases if isinstance(case.scenario, ScenarioError)]
    if len(errors) == len(cases):
        raise errors[0]
    return cases


def compare(
    cases: Sequence[Case], study: StudyFolder, batch: Batch, on_case: Callable[[int], None]
) -> list[Row]:
    """Fly the cases, and return a row for each, those that fail or do not apply too."""
    numbered = list(enumerate((case.scenario for case in cases), start=1))
    refused = {
        number: not_flown(f"does not apply: {cause_of(error)}")
        for number, error in numbered
        if isinstance(error, ScenarioError)
    }
    valid = [task for task in numbered if task[0] not in refused]
    study.fly(valid, batch, lambda done: on_case(done + len(refused)))
    return [
        case.heading
        | (refused.get(number) or study.figures[number])
        | {"replay": None if number in refused else study.replay(number)}
        for number, case in enumerate(cases, start=1)
    ]


def _check_names(controllers: Sequence[str], methods: Sequence[str]) -> None:
    try:
        for name in controllers:
            controller_class(name)
        for name in methods:
            validate(AssignmentBlock, {"method": name})
    except LookupError as error:
        raise ScenarioError("--controllers", "", error.args[0]) from None
    except Refusal as refusal:
        raise ScenarioError("--methods", "", refusal.faults[0].cause) from None


def _type(scenario: Scenario) -> str:
    return scenario.controller.settings()[0]


def _under(base: Scenario, settings: Mapping[str, object], controller: str) -> dict[str, object]:
    """Return the settings with which every satellite flies one type of controller."""
    dropped = [] if controller == _type(base) else ["controller"]
    own = [
        f"satellites.{each.name}.controller"
        for each in base.satellites
        if each.controller is not None and base.controller_of(each)[0] != controller
    ]
    within = tuple(f"{key}." for key in dropped + own)
    kept = {key: value for key, value in settings.items() if not key.startswith(within)}
    return kept | dict.fromkeys(own) | {"controller.type": controller}

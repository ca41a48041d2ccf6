"""The JSON Schema of scenario files. Running this module prints it."""

import json
from typing import Any

from pydantic.json_schema import GenerateJsonSchema

from swarm_gnc.scenario.formats.orbits.sources import SOURCES, OrbitSource, Source
from swarm_gnc.scenario.formats.relative_elements import ElementStart
from swarm_gnc.scenario.schema.scenario import Scenario


class _WithoutTitles(GenerateJsonSchema):
    def field_title_should_be_set(self, schema: Any) -> bool:
        return False


def scenario_schema() -> dict[str, Any]:
    """Return the model's schema, widened by the forms that loading replaces: files and orbits."""
    schema, orbit, source, elements = (
        model.model_json_schema(schema_generator=_WithoutTitles)
        for model in (Scenario, OrbitSource, Source, ElementStart)
    )
    blocks, keys = schema["$defs"], schema["properties"]
    blocks |= orbit.pop("$defs")
    blocks["OrbitSource"] = orbit
    keys["orbit"] = {"anyOf": [keys["orbit"], {"$ref": "#/$defs/OrbitSource"}]}
    blocks["Satellite"]["properties"] |= source["properties"] | elements["properties"]
    blocks["Satellite"]["required"] = ["name"]
    blocks["Satellite"]["anyOf"] = [
        {"required": [key]} for key in ("position_m", "roe_m", *SOURCES)
    ]
    roster = {"type": "string", "description": "A CSV file beside the scenario."}
    keys["satellites"] = {"anyOf": [keys["satellites"], roster]}
    for leg in (schema, blocks["LaterFormation"]):
        leg["properties"]["destinations"]["anyOf"].append(roster)
    for point in (blocks["Destination"], blocks["ObstacleBlock"]):
        point["properties"]["path"]["anyOf"].append(roster)
    return {"$schema": GenerateJsonSchema.schema_dialect, **schema}


if __name__ == "__main__":
    print(json.dumps(scenario_schema(), indent=1))

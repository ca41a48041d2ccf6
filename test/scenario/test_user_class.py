"""The loader that every seam's `module:Class` goes through."""

import math

import numpy as np
import pytest
from pydantic import BaseModel, field_validator

from swarm_gnc.scenario.errors import Refusal, ScenarioError
from swarm_gnc.scenario.resolve.user_object import UserObject
from swarm_gnc.scenario.schema.user_class import UserClass, absent_classes_allowed
from swarm_gnc.scenario.validation import validate


class Choice(UserClass):
    kind, methods = "a gauge", ("read",)


class Gauge:
    class Settings(BaseModel, extra="forbid"):
        gain: float = 2

    def __init__(self, settings):
        self.gain = 1 / (1 / settings.gain)

    def read(self, values):
        values *= self.gain
        return values


class Converting(Gauge):
    class Settings(BaseModel):
        gain: float = 2
        range_m: float = math.inf
        unit: str = "km"

        @field_validator("gain")
        @classmethod
        def _in_metres(cls, gain):
            return 1e3 * gain

        @field_validator("unit")
        @classmethod
        def _known(cls, unit):
            return {"km": "km"}[unit]


class Shadowing(Gauge):
    class Settings(BaseModel):
        satellites: int = 1


def gauge(**settings):
    block = validate(Choice, {"type": f"{__name__}:Gauge", **settings})
    return UserObject(block, "file", "key")


def test_defaults_are_spelled_out_and_arguments_are_not_spoiled():
    own, values = gauge(), np.ones(2)
    assert own.block.model_dump() == {"type": f"{__name__}:Gauge", "gain": 2}
    assert own.array("read", (None,), values).tolist() == [2, 2]
    assert values.tolist() == [1, 1]


@pytest.mark.parametrize(("given", "gain"), [({"gain": 3}, 3000), ({"range_m": math.inf}, 2)])
def test_settings_are_converted_once_however_often_they_are_saved(given, gain):
    block = validate(Choice, {"type": f"{__name__}:Converting", **given})
    saved = validate(Choice, block.model_dump(mode="json"))
    assert vars(saved.load()[1]) == {"gain": gain, "range_m": math.inf, "unit": "km"}
    assert saved.model_extra["unit"] == "km"


@pytest.mark.parametrize(
    ("block", "key", "cause"),
    [
        ({"type": "gauge"}, "type", "not of the form module:Class"),
        ({"type": "nowhere:Gauge"}, "type", "cannot load"),
        ({"type": "math:pi"}, "type", "is not a gauge: it lacks Settings and read"),
        ({"type": f"{__name__}:Gauge", "gian": 1}, "gian", "did you mean 'gain'"),
        ({"type": f"{__name__}:Converting", "gian": 1}, "gian", "did you mean 'gain'"),
        ({"type": f"{__name__}:Converting", "unit": "m"}, "type", "Settings raised KeyError"),
        ({"type": f"{__name__}:Shadowing"}, "type", "a setting 'satellites'"),
    ],
)
def test_a_bad_block_is_refused_except_in_a_run_folder(block, key, cause):
    with pytest.raises(Refusal) as refusal:
        validate(Choice, block)
    assert refusal.value.faults[0].path == (key,)
    assert cause in refusal.value.faults[0].cause
    with absent_classes_allowed():
        absent = validate(Choice, block)
    assert absent.absent
    assert absent.model_dump() == block
    with pytest.raises(ScenarioError, match=cause):
        UserObject(absent, "file", "key").call("read")


@pytest.mark.parametrize(
    ("gain", "values", "cause"),
    [
        (0, np.ones(2), "its constructor raised ZeroDivisionError"),
        (1, None, "read raised TypeError"),
        (1, np.ones(3), r"must return the shape \(2,\), got \(3,\)"),
        (1, np.full(2, np.nan), "returned NaN"),
        (1, 1j, "must return numbers"),
    ],
)
def test_a_fault_of_the_class_names_it(gain, values, cause):
    with pytest.raises(ScenarioError, match=f"file: key: '{__name__}:Gauge': .*{cause}"):
        gauge(gain=gain).array("read", (2,), values)

"""The `orbit` block: the reference orbit that carries the Hill frame."""

import calendar
import math
import re
from datetime import date, datetime, timedelta, timezone
from typing import Annotated

from pydantic import AfterValidator, BeforeValidator, Field, StrictBool, model_validator

from swarm_gnc.dynamics.constants import EARTH_RADIUS_M
from swarm_gnc.dynamics.mean_elements import mean_to_osculating
from swarm_gnc.dynamics.orbit import Orbit
from swarm_gnc.scenario.errors import Fault, Refusal, quote
from swarm_gnc.scenario.schema.values import Angle
from swarm_gnc.settings import NUMERIC, Block


def _calendar_date(value: object) -> object:
    """Take a day of the year too. Refuse numbers, which pydantic takes for seconds since 1970."""
    if isinstance(value, str) and (ordinal := re.fullmatch(r"([12]\d{3})-(\d{3})(\D.*)?", value)):
        year, day = int(ordinal[1]), int(ordinal[2])
        if not 0 < day <= (days := 365 + calendar.isleap(year)):
            raise ValueError(f"must have a day of the year from 001 to {days}")
        return f"{date(year, 1, 1) + timedelta(days=day - 1)}{ordinal[3] or ''}"
    if isinstance(value, datetime) or (isinstance(value, str) and value[4:5] == "-"):
        return value
    raise ValueError("must be a UTC date and time such as 2026-03-01T12:00:00")


def _in_utc(moment: datetime) -> datetime:
    if not 1957 <= moment.year <= 2200:
        raise ValueError("must be in the years 1957 to 2200")
    return moment.astimezone(timezone.utc) if moment.tzinfo else moment.replace(tzinfo=timezone.utc)


Epoch = Annotated[datetime, BeforeValidator(_calendar_date), AfterValidator(_in_utc)]
Kilometres = Annotated[float, Field(gt=0, le=1e6), NUMERIC]


class ReferenceOrbit(Block):
    """The orbit of the Hill frame's origin, by its elements at time 0."""

    altitude_km: Kilometres | None = None
    semi_major_axis_km: Kilometres | None = None
    eccentricity: Annotated[float, Field(ge=0, lt=1), NUMERIC] = 0
    inclination_deg: Annotated[float, Field(ge=0, le=180), NUMERIC] = 0
    raan_deg: Angle = 0
    arg_perigee_deg: Angle = 0
    mean_anomaly_deg: Angle = 0
    mean: StrictBool = False
    epoch: Epoch | None = None

    def elements(self) -> Orbit:
        """Return the osculating elements at time 0."""
        angles = (self.inclination_deg, self.raan_deg, self.arg_perigee_deg, self.mean_anomaly_deg)
        orbit = Orbit(self._axis_m(), self.eccentricity, *map(math.radians, angles))
        return mean_to_osculating(orbit) if self.mean else orbit

    def _axis_m(self) -> float:
        if self.altitude_km is not None:
            return EARTH_RADIUS_M + 1e3 * self.altitude_km
        return 1e3 * (self.semi_major_axis_km or 0)

    @model_validator(mode="after")
    def _clears_the_earth(self) -> "ReferenceOrbit":
        if (self.altitude_km is None) == (self.semi_major_axis_km is None):
            raise Refusal(Fault((), "needs exactly one of altitude_km and semi_major_axis_km"))
        depth_m = EARTH_RADIUS_M - self._axis_m() * (1 - self.eccentricity)
        if depth_m > 0:
            key = "semi_major_axis_km" if self._axis_m() < EARTH_RADIUS_M else "eccentricity"
            cause = f"{quote(getattr(self, key))} puts the perigee {depth_m / 1e3:.1f} km"
            raise Refusal(Fault((key,), f"{cause} inside the Earth"))
        try:
            self.elements()
        except ValueError as error:
            raise Refusal(Fault(("mean",), f"as osculating elements, {error}")) from None
        return self

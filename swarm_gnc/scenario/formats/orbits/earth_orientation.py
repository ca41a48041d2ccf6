"""Polar motion and UT1, from the installed copy of the IERS table finals2000A."""

import math
from functools import cache
from pathlib import Path
from typing import NamedTuple

from swarm_gnc.scenario.formats.orbits.record import extra

MJD_OF_DAY_0 = 51544  # 2000-01-01

_ARCSECOND_RAD = math.pi / 648000
_UPGRADE = "pip install --upgrade astropy-iers-data"


class EarthOrientation(NamedTuple):
    """The values at the start of a day, and why they may be poor."""

    pole_x_rad: float = 0.0
    pole_y_rad: float = 0.0
    ut1_utc_s: float = 0.0
    doubt: str = ""


def earth_orientation(day: int) -> EarthOrientation:
    """Return the values of a day since 2000-01-01. Raises ValueError without the table."""
    if (row := _rows().get(day + MJD_OF_DAY_0)) is None:
        return EarthOrientation(
            doubt="the installed Earth orientation data do not cover that date, so UT1 is taken "
            f"as UTC, which can misplace a low satellite by 500 m; {_UPGRADE}"
        )
    doubt = "the Earth's orientation on that date is a prediction, which can misplace a low "
    doubt += f"satellite by tens of metres; {_UPGRADE}"
    pole = (float(each) * _ARCSECOND_RAD for each in (row[18:27], row[37:46]))
    return EarthOrientation(next(pole), next(pole), float(row[58:68]), doubt * (row[57] == "P"))


@cache
def _rows() -> dict[int, str]:
    path = Path(extra("astropy_iers_data", "astropy-iers-data").IERS_A_FILE)
    rows = path.read_text("ascii").splitlines()
    return {round(float(row[7:15])): row for row in rows if row[57:68].strip()}

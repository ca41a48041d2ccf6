"""From the frames of orbit data to EME2000."""

import re

import numpy as np

from swarm_gnc.arrays import Floats
from swarm_gnc.scenario.errors import quote
from swarm_gnc.scenario.formats.orbits.earth_orientation import earth_orientation
from swarm_gnc.scenario.formats.orbits.record import Notify, extra
from swarm_gnc.scenario.formats.orbits.time_scales import DAY, julian_tt, julian_ut1
from swarm_gnc.words import listed

OF_DATE = ("MOD", "TOD", "TEME")
"""Frames whose axes follow the equator, unless a message fixes them at an epoch."""

_SPELLINGS = {
    "EME2000": "EME2000|EME2K|M?J2000(EQ)?|MEME2000",
    "GCRF": "GCR[FS][123]?|ICR[FS][123]?",
    "MOD": "MO[DE](EARTH)?|MEANOFDATE",
    "TOD": "TO[DE](EARTH)?|TRUEOFDATE",
    "TEME": "TEME(OFDATE|OFEPOCH)?",
    "ITRF": r"ITR[FS](\d\d|\d{4})?|IG[SB]\d\d|ECE?F|WGS84",
    "TDR": "TDR|GRC|GTOD|PEF|EFG",
}
_EARTH_ROTATION = np.array([0, 0, 7.292115146706979e-5])  # rad/s: the rate of the IERS's angle
_J2000 = 2451545.0, 0.0


def frame_named(text: str, has_epoch: bool = False) -> str:
    """Return the frame that a REF_FRAME names, with or without an epoch. Raises ValueError."""
    plain = re.sub(r"[\W_]", "", text.upper())
    if re.fullmatch("[MT]OE(EARTH)?|TEMEOFEPOCH", plain) and not has_epoch:
        raise ValueError(f"is {quote(text)}, which needs a REF_FRAME_EPOCH")
    for frame, spellings in _SPELLINGS.items():
        if re.fullmatch(spellings, plain):
            return frame
    raise ValueError(f"must be {listed([*_SPELLINGS], 'or')}, got {quote(text)}")


def to_eme2000(state: Floats, frame: str, instant: int | None, notify: Notify) -> Floats:
    """Return a state (6,) in EME2000. The instant is that of the frame's axes."""
    if frame == "EME2000":
        return state
    erfa, vectors = extra("erfa", "pyerfa"), state.reshape(2, 3)
    bias = erfa.bp00(*_J2000)[0]
    if frame == "GCRF":
        return (vectors @ bias.T).ravel()
    if instant is None:
        raise ValueError(f"a state in {frame} needs an epoch")
    date = julian_tt(instant)
    if frame in OF_DATE:
        rotation = erfa.pmat76(*date) if frame == "MOD" else erfa.pnm80(*date)
        if frame == "TEME":
            rotation = erfa.rz(erfa.eqeq94(*date), rotation)
        return (vectors @ rotation).ravel()

    day, within = divmod(instant, DAY)
    first, second = earth_orientation(day), earth_orientation(day + 1)
    if second.doubt:
        notify(second.doubt)
    if frame == "ITRF":
        pole = np.array(first[:2]) + np.subtract(second[:2], first[:2]) * within / DAY
        vectors = vectors @ erfa.pom00(*pole, erfa.sp00(*date))
    vectors = vectors + np.array([np.zeros(3), np.cross(_EARTH_ROTATION, vectors[0])])
    rotation = erfa.rz(erfa.era00(*julian_ut1(instant)), erfa.c2i06a(*date))
    return (vectors @ rotation @ bias.T).ravel()

"""Orbits from inertial states, TLE, OMM and OEM. `sources` is the way in."""

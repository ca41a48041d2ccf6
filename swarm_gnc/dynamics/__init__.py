"""Orbits, frames and relative motion: how a satellite and its destination move."""

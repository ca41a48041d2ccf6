"""Passive-abort safety: the coasts that follow a loss of thrust, their cuts and their audit."""

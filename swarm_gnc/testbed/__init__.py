"""Fly an orbital scenario in a laboratory. Nothing here has a clock or a socket."""

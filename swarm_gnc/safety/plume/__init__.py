"""Plume keep-out: docs/methods/plume.md has the method."""

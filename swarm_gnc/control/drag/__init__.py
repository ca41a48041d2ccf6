"""Guidance by differential drag."""

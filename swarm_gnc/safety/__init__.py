"""Closest approach, and the keep-out and keep-in geometry that plans must respect."""

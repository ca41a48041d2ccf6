"""A matrix of ΔV from a CSV file. `reader` is the way in."""

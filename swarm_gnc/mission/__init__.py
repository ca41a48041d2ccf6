"""Plant, pilot, estimator and coordinator as plain objects, and the loop that wires them."""

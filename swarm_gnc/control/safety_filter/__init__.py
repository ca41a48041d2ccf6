"""The safety filter, which makes the plans of controllers that do not avoid keep the limits."""

"""The sections of a run's report, each a few charts on one subject."""

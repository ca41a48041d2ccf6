"""Many runs at once: comparisons, sweeps and Monte Carlo campaigns."""

"""The audit of passive-abort safety: every coast after a loss of thrust, flown on the plant."""

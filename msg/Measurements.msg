# What one satellite's sensors report. Sent at every step, even if none of them measured anything.

std_msgs/Header header  # mission time
string scenario_hash
uint32[] sizes          # of each sensor's measurement, in the scenario's order; 0 if it has none
float64[] values        # all of them, one after the other: see docs/sensors.md

# What a satellite that steers by drag is to hold, for its attitude controller.

std_msgs/Header header                  # stamped like the state that it answers
string scenario_hash
float64[] ballistic_coefficients_kg_m2  # K, m/(Cd*A), each for one step; then it is not commanded
float64 density_kg_m3                   # the estimate of the air's mean density; NaN without one

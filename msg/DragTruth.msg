# The drag in one step of the simulated plant, if any satellite steers by it. It precedes Truth.

std_msgs/Header header                  # mission time at which the step began
string scenario_hash
float64[] ballistic_coefficients_kg_m2  # N, m/(Cd*A) during the step, in the scenario's order

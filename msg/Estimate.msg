# What a satellite on sensors knows of its Hill state: x, y, z in m, then vx, vy, vz in m/s.

std_msgs/Header header            # mission time at which the step begins
string scenario_hash
float64[6] state
float64[36] covariance            # 6 x 6
uint32 measurements               # how many the filter took in this step

float64[6] predicted              # a step later, under this step's command
float64[81] predicted_covariance  # 9 x 9, of that and of a steady disturbance in m/s^2

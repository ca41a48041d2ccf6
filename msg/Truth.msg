# What really happened in one step of the simulated plant. Satellites are in the scenario's order.

std_msgs/Header header   # mission time at which the step began
string scenario_hash
string[] satellites      # N
float64[] states         # N x 6 at the stamp: x, y, z in m, then vx, vy, vz in m/s
float64[] accelerations  # N x 3, m/s^2 that acted during the step
float64[] reserves_m_s   # N, m/s at the stamp

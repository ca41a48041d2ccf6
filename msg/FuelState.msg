# What one satellite has left. A plant that does not know may leave this topic silent.

std_msgs/Header header  # stamped like the state of the same moment
float64 reserve_m_s     # m/s of delta-v
float64 mass_kg         # kg; 0 leaves the mass to the scenario

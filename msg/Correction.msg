# By how much the safety filter changed one satellite's command. Sent at every step.

std_msgs/Header header  # mission time at which the step begins
string scenario_hash
float64 change_m_s      # m/s of delta-v in the command less the controller's; 0 if it was left alone

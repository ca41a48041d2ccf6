# What one satellite's controller does in a step, and what is wrong.

std_msgs/Header header  # mission time at which the step begins
string scenario_hash
string mode             # waiting, transfer, arrived, coasting, holding, stopped or dead
string fault            # empty, or a name from docs/faults.md
string destination      # empty for a spare
uint32 epoch            # of the assignment being flown
float64[3] force_n      # N commanded for the step, in the Hill frame
float64 planned_m_s     # m/s of delta-v in the plan, this step included
float64 reserve_m_s     # m/s that will be left after the step
float64 strength        # thrust delivered over thrust commanded

# One satellite's word in one round of bidding, among N satellites. See docs/decentralised.md.

std_msgs/Header header     # mission time of the step
string scenario_hash
string satellite
uint32 round               # within the step

# Always delivered: it serves to apply the link's range, to end the rounds, and to report.
int64 state_stamp_ns       # ns of mission time of its last reading
float64[6] state           # x, y, z in m, then vx, vy, vz in m/s
float64 reserve_m_s        # m/s that it has left
string formation           # an entry of later_formations, as JSON; empty for the first
int32 destination          # its own decision, as a place in that formation; -1 for none
int64 agreement            # the digest of the book that it decided by; 0 before any
bool bidding               # it is in an auction that has not ended
bool busy                  # it wants another round in this step
string cause               # why it opened its present auction, if it did
string shortfall           # what it lacks, if it is spare while a destination is not filled

# The user's orders, always delivered too. Every controller passes on the newest.
uint32 orders_serial       # rises with every change
string order               # "fly", "hold" or "stop"
string ordered_formation   # the last one from /formation, as JSON; else empty
uint32 reassignments       # calls of /reassign so far
int64[<=1] origin_ns       # ns that the plant's clock showed at mission time 0, once that is set

# What crosses the simulated link: its newest word from every satellite.
int64[] rows               # N x 6: tick, auction, phase, revisions of the two offers, digest of
                           # the book accepted; empty if the satellite has dropped out
int32[] offer_sizes        # N x 2: moves in the offer of an even and an odd phase; -1 for no offer
int32[] offer_destinations # the moves of all those offers, end to end: places in the formation
float64[] offer_costs      # weighted; m/s with the default weights
uint8[] offer_handicaps    # 1 if late, plus 2 if an absent satellite has claimed the place
uint8[] offer_exact        # 1 if the cost is exact, 0 if it is a lower bound

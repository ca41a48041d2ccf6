# One slot of a formation, in the Hill frame: x radial, y along-track, z orbit normal.

string name              # d1, d2, ... if empty
float64[3] position_m    # m
float64[3] velocity_m_s  # m/s; only a natural destination moves
string motion            # "fixed" if empty; "natural" coasts from when the formation is taken up

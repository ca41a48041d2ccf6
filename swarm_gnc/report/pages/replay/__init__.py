"""The 3D replay of a run, and the satellite that the reader follows."""

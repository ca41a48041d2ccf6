"""`mpc`: quadratic model predictive control, after Dhankhar (2021)."""

from swarm_gnc.control.mpc.controller import Mpc

__all__ = ["Mpc"]

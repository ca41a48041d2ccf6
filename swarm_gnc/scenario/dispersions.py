"""The `dispersions` block: what a campaign varies from run to run."""

from swarm_gnc.scenario.limits import Distance, Speed
from swarm_gnc.settings import Block


class Dispersions(Block):
    """1σ spreads, drawn from the seed for each satellite."""

    position_m: Distance = 0
    velocity_m_s: Speed = 0

"""Guide a swarm of satellites into formation on the least fuel, without collisions."""

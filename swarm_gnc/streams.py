"""Random numbers that depend on the seed, the purpose and the satellite, and on nothing else."""

import hashlib

import numpy as np


def stream(seed: int, purpose: str, name: str) -> np.random.Generator:
    """Return a generator that is the same in any process, whoever else draws numbers."""
    digest = hashlib.sha256(f"{seed}/{purpose}/{name}".encode()).digest()
    return np.random.default_rng(int.from_bytes(digest, "big"))

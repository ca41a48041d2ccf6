"""`python -m swarm_gnc.cli` is `swarm-gnc`."""

import sys

from swarm_gnc.cli.main import main

if __name__ == "__main__":
    sys.exit(main())

"""Run the benchmarks: python -m benchmarks [NAME ...] [--positions FILE --crs CRS]."""

import argparse
import logging
import os
import tempfile
from pathlib import Path

from benchmarks import country, planner, routes, solver
from geoshare.executor import cores

BENCHMARKS = {
    "peers": solver.against_peers,
    "sites": solver.more_sites,
    "routes": routes.run,
    "knowledge": solver.knowledge,
    "plans": planner.whole_plans,
    "methods": planner.methods,
    "splitting": planner.splitting,
    "growth": country.growth,
}


def main() -> None:
    """Print a table for each benchmark."""
    parser = argparse.ArgumentParser(prog="python -m benchmarks")
    parser.add_argument("names", nargs="*", help=f"any of {', '.join(BENCHMARKS)}, country; by default all")
    parser.add_argument("--positions", type=Path, help="an inventory of a whole country, for `country`")
    parser.add_argument("--crs", help="its CRS, if the file does not say")
    given = parser.parse_args()
    known = dict(BENCHMARKS)
    if given.positions:
        known["country"] = lambda: country.national(given.positions, given.crs)
    if unknown := set(given.names) - set(known):
        parser.error(f"cannot run {', '.join(sorted(unknown))}; `country` needs --positions")
    logging.getLogger("geoshare").setLevel(logging.ERROR)
    print(f"{cores()} cores")
    for name in given.names or known:
        with tempfile.TemporaryDirectory() as cache:  # no area may be kept from an earlier run
            os.environ["GEOSHARE_CACHE"] = cache
            rows = known[name]()
        print(f"\n## {name}\n\n| What | Measured |\n|---|---|")
        print("\n".join(f"| {label} | {figure} |" for label, figure in rows), flush=True)


if __name__ == "__main__":
    main()

"""Runs the benchmarks, and prints Markdown tables: python benchmarks/run.py [NAME ...]"""

import argparse
import importlib

NAMES: tuple[str, ...] = (
    "classic",
    "recovery",
    "speed",
    "peer",
    "measured",
    "region",
    "command",
    "batch",
    "scaling",
    "separable",
)
NAMES += ("adaptivity", "tomography", "inverse_peers", "large", "together", "timeline", "populations")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="*", metavar="NAME", help=f"of {', '.join(NAMES)}; default: all")
    parser.add_argument(
        "--cases", type=int, default=60, help="runs in each row of the recovery table; the others scale with it"
    )
    arguments = parser.parse_args()
    if unknown := set(arguments.names) - set(NAMES):
        parser.error(f"there is no benchmark {unknown.pop()!r}; choose from {', '.join(NAMES)}")
    for name in arguments.names or NAMES:
        print(f"\n## {name}\n")
        for index, row in enumerate(importlib.import_module(name).table(arguments.cases)):
            print(f"| {' | '.join(row)} |", flush=True)
            if not index:
                print("|---" * len(row) + "|")


if __name__ == "__main__":
    main()

"""Verdicts on random models as written and in disguise: `python -m benchmarks.disguises`."""

import argparse
import time
from collections import Counter

from tests.pipeline.disguises import judge
from tests.pipeline.random_models import CLASSES

from .harness import print_header, print_row, print_versions

_USUAL = ("optimal", "infeasible", "unbounded", "precision_limit")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("classes", nargs="*", default=list(CLASSES))
    parser.add_argument("--models", type=int, default=1112, help="of each class, each solved twice")
    parser.add_argument("--first", type=int, default=0, help="the first seed")
    args = parser.parse_args()
    print_versions()
    print_header("Solves by status", ["class", *_USUAL, "other", "false", "seconds"])
    remarks = []
    for kind in args.classes:
        counts, false, start = Counter[str](), 0, time.perf_counter()
        for seed in range(args.first, args.first + args.models):
            statuses, fault = judge(kind, seed)
            counts.update(status if status in _USUAL else "other" for status in statuses)
            false += bool(fault)
            if fault or not set(statuses) <= set(_USUAL[:-1]):
                remarks.append(f"{kind} {seed}: {fault or statuses}")
        figures = [counts[status] for status in (*_USUAL, "other")]
        print_row([kind, *figures, false, round(time.perf_counter() - start)])
    print("", *remarks, sep="\n")


if __name__ == "__main__":
    main()

"""The property tests of tests/properties, at length.

    python benchmarks/properties.py 10000 --seed 1 --jobs 2
    python benchmarks/properties.py 2000 --seed 1 --start 4000     # trials 4000 to 5999 of that run
    python benchmarks/properties.py 5000 --what formulas           # or certificates, studies, slips
    python benchmarks/properties.py --replay "Case(keys=...)"      # a reproducer that a run printed

The exit status is 1 if any trial failed. The draws depend on the seed and on the version of Hypothesis.
"""

import os
import sys
from pathlib import Path

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
sys.path[0] = str(Path(__file__).resolve().parents[1] / "tests")  # This script would hide the package of its name.

import argparse
import ast
import re
import time
import traceback
from collections import Counter
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from typing import Any

from hypothesis import HealthCheck, Phase, given, seed, settings
from properties import agreement, malformed, problems
from properties.deadline import deadline
from properties.oracle import Unsure
from properties.studies import audit, features, slips

BATCH = 20  # trials that are drawn together, and go to one process
THINNING = 5  # Hypothesis starts with its simplest draws and repeats parts of earlier ones, so most are passed over
STORED = sorted(path.stem for path in malformed.STORED.glob("*.toml") if not path.stem.startswith("false"))
SPACES = ({"values": [0, 0.5, 1, 3]}, [0, 1], [0.5, 3], [1, "inf"])
KINDS = {
    "problems": (problems.cases(), agreement.outcomes_of),
    "formulas": (malformed.problems_with_any_formula(SPACES), malformed.outcome_of_solving),
    "certificates": (malformed.damages(STORED), malformed.outcome_of_checking),
    "studies": (features.studies(), audit.outcomes_of),
    "slips": (slips.slips(), slips.outcome_of),
}
REPRODUCERS: dict[str, Any] = {
    "Case": (problems.Case, agreement.outcomes_of),
    "Damage": (malformed.Damage, malformed.outcome_of_checking),
    "Study": (features.Study, audit.outcomes_of),
    "Slip": (slips.Slip, slips.outcome_of),
}


def draw_batch(what: str, run: int, batch: int) -> list[Any]:
    drawn: dict[str, Any] = {}

    @seed(f"{run}/{batch}")
    @settings(
        max_examples=BATCH * (THINNING + 1),
        database=None,
        deadline=None,
        phases=[Phase.generate],
        suppress_health_check=list(HealthCheck),
    )
    @given(KINDS[what][0])
    def collect(case: Any) -> None:
        drawn[repr(case)] = case

    collect()
    return list(drawn.values())[:: -(len(drawn) // BATCH)][:BATCH]


def run_batch(options: argparse.Namespace, batch: int) -> list[tuple[int, str, list[str]]]:
    """Each trial's number, reproducer and outcomes."""
    wanted = range(options.start, options.start + options.count)
    cases = enumerate(draw_batch(options.what, options.seed, batch), batch * BATCH)
    return [(number, repr(case), attempt(options, case)) for number, case in cases if number in wanted]


def attempt(options: argparse.Namespace, case: Any) -> list[str]:
    try:
        with deadline(options.seconds):
            found = KINDS[options.what][1](case)
    except agreement.Disagreement as error:
        return [f"FAILED: disagreement\n{error}"]
    except Unsure as error:
        return [f"FAILED: mpmath cannot tell\n{error}"]
    except Exception as error:  # noqa: BLE001
        return [f"FAILED: {type(error).__name__}\n{traceback.format_exc(limit=-6)}"]
    return [found] if isinstance(found, str) else found


def replay(text: str) -> object:
    """The trial of a printed reproducer, with nothing caught."""
    call = ast.parse(text, mode="eval").body
    if not isinstance(call, ast.Call):
        return malformed.outcome_of_solving(ast.literal_eval(call))
    fields = {field.arg: ast.literal_eval(field.value) for field in call.keywords}
    kind, trial = REPRODUCERS[ast.unparse(call.func)]
    return trial(kind(**fields))


def read_options() -> argparse.Namespace:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("count", type=int, nargs="?", default=200, help="the number of trials")
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--jobs", type=int, default=1, help="the number of processes")
    parser.add_argument("--start", type=int, default=0, help="the number of the first trial")
    parser.add_argument("--what", choices=KINDS, default="problems")
    parser.add_argument("--seconds", type=float, default=120, help="a trial that takes longer counts as a hang")
    parser.add_argument("--verbose", action="store_true", help="also print each refusal and each unproved result")
    parser.add_argument("--replay", metavar="REPRODUCER")
    return parser.parse_args()


def main() -> int:
    options = read_options()
    if options.replay:
        print(replay(options.replay))
        return 0
    began = time.perf_counter()
    counts: Counter[str] = Counter()
    reasons: Counter[tuple[str, str]] = Counter()
    distinct = set()
    batches = range(options.start // BATCH, -(-(options.start + options.count) // BATCH))
    with ProcessPoolExecutor(options.jobs) as pool:
        for trials in pool.map(partial(run_batch, options), batches):
            for number, reproducer, outcomes in trials:
                distinct.add(reproducer)
                for outcome in outcomes:
                    title, _, detail = outcome.partition("\n")
                    counts[title] += 1
                    if title.startswith("FAILED") or (detail and options.verbose):
                        print(f"trial {number}: {outcome}\n  {reproducer}\n", flush=True)
                    if detail and not title.startswith("FAILED"):
                        reasons[title, re.sub(r"-?\d[\d.e+-]*", "#", detail.splitlines()[0])[:90]] += 1
    seconds = time.perf_counter() - began
    for title, count in sorted(counts.items()):
        print(f"{count:7,}  {title}")
        for (_, reason), times in [item for item in reasons.most_common() if item[0][0] == title][:8]:
            print(f"{'':9}{times:5,}  {reason}")
    rate = options.count / seconds
    print(f"{options.count:,} trials, {len(distinct):,} distinct, in {seconds:.0f} s: {rate:.2f} a second")
    return int(any(title.startswith("FAILED") for title in counts))


if __name__ == "__main__":
    sys.exit(main())

"""Results as pandas data frames, with the columns of their files."""

import pandas as pd

from sdpdesign.files.designs import factors_of
from sdpdesign.maps.plan import COLUMNS
from sdpdesign.maps.reading import TEXT_COLUMNS
from sdpdesign.problem.design import Design
from sdpdesign.problem.tabular.headings import RUNS, WEIGHTS, key
from sdpdesign.results.map import Map
from sdpdesign.results.region import ProvedRegion


def of_design(design: Design) -> pd.DataFrame:
    factors = factors_of(design)
    synonyms, shares = (WEIGHTS, design.weights) if design.counts is None else (RUNS, design.counts)
    heading = next((name for name in synonyms if name not in map(key, factors)), "")
    rows = [(*point, share) for point, share in zip(design.points, shares, strict=True)]
    return pd.DataFrame(rows, columns=[*factors, heading])


def of_map(result: Map) -> pd.DataFrame:
    """A number that a cell lacks is NaN, also where every cell lacks it."""
    frame = pd.DataFrame(result.rows(), columns=[*(entry.name for entry in result.vary), *COLUMNS])
    return frame.astype({name: float for name in frame.columns if name not in TEXT_COLUMNS})


def of_region(result: ProvedRegion) -> pd.DataFrame:
    ends = [f"{name}_{end}" for name in result.over for end in ("lo", "hi")]
    rows = [
        (*(end for side in box.over.values() for end in side), box.verdict, box.reason, result.share_of([box]))
        for box in result.boxes
    ]
    return pd.DataFrame(rows, columns=[*ends, "verdict", "reason", "share"])

"""Results as pandas data frames, with the columns of their files."""

import pandas as pd

from sdpdesign.files.designs import as_table
from sdpdesign.maps.plan import COLUMNS
from sdpdesign.maps.reading import TEXT_COLUMNS
from sdpdesign.problem.design import Design
from sdpdesign.results.map import Map
from sdpdesign.results.region import ProvedRegion


def of_design(design: Design) -> pd.DataFrame:
    names, rows = as_table(design)
    return pd.DataFrame(rows, columns=names)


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

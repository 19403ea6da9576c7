"""The theorem's bound on the plans of a node, in doubles. `checker/plans/leaves.py` states it."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from sdpdesign import tolerances
from sdpdesign.plans.tree.posing import Choice

EMPTY = 1e-9  # of a run: a limit that is missed by more leaves a node without plans, whatever the rounding


@dataclass(frozen=True, eq=False)
class Ranges:
    """The fewest and the most runs at each candidate, with a row for each node."""

    fewest: np.ndarray
    most: np.ndarray

    def __len__(self) -> int:
        return len(self.fewest)

    def __getitem__(self, nodes: np.ndarray) -> "Ranges":
        return Ranges(self.fewest[nodes], self.most[nodes])


def log_bounds(
    choice: Choice, ranges: Ranges, Z: Sequence[np.ndarray], prices: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """The logarithm of each node's bound, and the prices with the best one for the first limit.

    Z has an array for each batch, with the axes node, scenario, regressor and column.
    """
    heights, earlier = (_heights(choice, rows, Z) for rows in (choice.G, choice.earlier))
    total, prices = _priced(choice, ranges, heights * (1 + tolerances.WITNESS_MARGIN), prices)
    total += earlier.sum(axis=1)
    with np.errstate(all="ignore"):
        bounds = np.log(total) - _log_scale(choice, Z)
    return np.where(total < 0, -np.inf, np.nan_to_num(bounds, nan=np.inf, posinf=np.inf, neginf=np.inf)), prices


def emptying_prices(choice: Choice, ranges: Ranges) -> np.ndarray:
    """Prices that show a node empty with Z = 0, if the first limit does so alone or with one other. Else zeros."""
    units = np.eye(len(choice.bounds))
    prices = np.zeros((len(ranges), len(units)))
    for unit in units[1:]:
        total, tried = _priced(choice, ranges, np.zeros(ranges.most.shape), np.tile(unit, (len(ranges), 1)))
        prices[total < -EMPTY] = tried[total < -EMPTY]
    prices[ranges.fewest @ choice.loads[0] > choice.bounds[0] * (1 + tolerances.SAME_NUMBER) + EMPTY] = units[0]
    if choice.exactly:
        prices[ranges.most @ choice.loads[0] < choice.bounds[0]] = -units[0]
    return prices


def _priced(choice: Choice, ranges: Ranges, heights: np.ndarray, prices: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """U without the earlier runs, and the prices. What the first limit leaves goes to the best candidates for it."""
    load, room = choice.loads[0], ranges.most - ranges.fewest
    gains = heights - prices[:, 1:] @ choice.loads[1:]
    left = (choice.bounds[0] - ranges.fewest @ load).clip(0)
    order = np.argsort(-gains / load, axis=1)
    filled = np.take_along_axis(room * load, order, axis=1).cumsum(axis=1) >= left[:, None]
    marginal = np.take_along_axis(order, filled.argmax(axis=1)[:, None], axis=1)
    price = np.take_along_axis(gains / load, marginal, axis=1)[:, 0] * filled[:, -1]
    price = price if choice.exactly else price.clip(0)
    surplus = (gains - price[:, None] * load).clip(0)
    total = np.sum(gains * ranges.fewest + surplus * room, axis=1) + price * left + prices[:, 1:] @ choice.bounds[1:]
    rounding = tolerances.SAME_NUMBER * choice.bounds[0] * prices[:, 1:].sum(axis=1)  # where large prices cancel
    return total + rounding, np.column_stack([price, prices[:, 1:]])


def _heights(choice: Choice, rows: np.ndarray, Z: Sequence[np.ndarray]) -> np.ndarray:
    """With a column for each of the rows."""
    heights = np.zeros((len(Z[0]), len(rows)))
    for batch, matrices in zip(choice.objective.batches, Z, strict=True) if len(rows) else ():
        products = (batch.rows_of(rows) @ matrices).reshape(*matrices.shape[:2], len(rows), -1)
        heights += np.einsum("bjnq,bjnq->bn", products, products)
    return heights


def _log_scale(choice: Choice, Z: Sequence[np.ndarray]) -> np.ndarray:
    nodes = len(Z[0])
    pairs = zip(choice.batches(nodes), Z, strict=True)
    logs = np.hstack([batch.log_scales(np.concatenate(matrices)).reshape(nodes, -1) for batch, matrices in pairs])
    return choice.objective.pooled_scale(logs)

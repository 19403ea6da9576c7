"""Poses an ensemble's criterion in the whitened bases and in doubles."""

import math
from collections.abc import Sequence
from dataclasses import replace
from itertools import groupby

import numpy as np
from flint import arb_mat

from sdpdesign.conic.combined import Batch, Combined
from sdpdesign.conic.means import mean
from sdpdesign.conic.objective import Objective
from sdpdesign.frame.basis import Basis, scaled_doubles
from sdpdesign.frame.frame import Frame
from sdpdesign.frame.stack import Stack
from sdpdesign.problem.formulas import double
from sdpdesign.problem.uncertain.ensemble import POOLINGS, Ensemble


def bases_of(frame: Frame) -> tuple[Basis, ...]:
    """Each scenario's."""
    return frame.basis.bases if isinstance(frame.basis, Stack) else (frame.basis,)


def posed(
    ensemble: Ensemble, frame: Frame, targets: Sequence[arb_mat], references: Sequence[float] = ()
) -> tuple[Objective | Combined, float]:
    """The objective, and the logarithm of what an information of 1 in it is for the user."""
    scenarios, stack = ensemble.scenarios, frame.basis
    kinds = [scenario.problem.criterion.kind for scenario in scenarios]
    objectives, logs = zip(*map(_whitened, kinds, bases_of(frame), targets), strict=True)
    offsets = np.array(logs) - (np.array(references) if len(references) else 0)
    if not isinstance(stack, Stack):
        return objectives[0], float(offsets[0])
    offsets += math.log(stack.loads.most_runs)
    probabilities = np.array([double(scenario.probability) for scenario in scenarios])
    pooling = POOLINGS[ensemble.robust] if len(scenarios) > 1 else "D"
    unit = float(mean(pooling, offsets, probabilities).value)
    responses = [scenario.problem.model.responses for scenario in scenarios]
    combined = Combined(_batches(objectives, responses), pooling, probabilities, offsets - unit, stack.loads)
    if (earlier := ensemble.first.limits.earlier) is not None:
        masses = np.array(earlier.counts) / stack.loads.most_runs
        combined = replace(combined, earlier=stack.regressors_at(np.array(earlier.points)) * np.sqrt(masses)[:, None])
    return combined, unit


def _whitened(kind: str, basis: Basis, K: arb_mat) -> tuple[Objective, float]:
    """One scenario's objective, and the logarithm of its unit."""
    if kind == "D":
        span, volume = basis.span(K)
        return Objective.of(kind, span), -2 * float(volume.log()) / K.ncols()
    whitened, size = scaled_doubles(basis.whiten(K))
    return Objective.of(kind, whitened), -2 * (float(size.log()) + math.log(np.linalg.norm(whitened, 2)))


def _batches(objectives: Sequence[Objective], responses: Sequence[int]) -> tuple[Batch, ...]:
    """Neighbours of one shape go together."""
    batches, start = [], 0
    pairs = zip(objectives, responses, strict=True)
    for (kind, _, count), alike in groupby(pairs, key=lambda pair: (pair[0].kind, pair[0].K.shape, pair[1])):
        K = np.array([objective.K for objective, _ in alike])
        batches.append(Batch(kind, K, count, start))
        start += len(K) * count * K.shape[1]
    return tuple(batches)

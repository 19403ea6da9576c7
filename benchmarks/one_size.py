"""One row of the growth table, in a process of its own so that the peak memory is this problem's."""

import sys
import time

import numpy as np
from memory import peak_megabytes

import sdpdesign as sd

criterion, n, m = sys.argv[1], int(sys.argv[2]), int(sys.argv[3])
sd.solve(sd.Problem(["1", "t"], (0, 1), criterion))  # imports are not part of the growth
regressors = np.random.default_rng(n + m).standard_normal((n, m))
regressors[:, 0] = 1
start = time.perf_counter()
result = sd.solve(sd.Problem(regressors, criterion=criterion), prove=False)
seconds = time.perf_counter() - start
print(f"{criterion} | {n:,} | {m} | {seconds:.2f} | {peak_megabytes():.0f} | {1 - result.efficiency.lower:.0e}")

"""Prints how far each end state of the suite is from heyoka's in quadruple precision.

Run it from the repository's root, with the Python of `benches/peers/run`."""

from pathlib import Path

import heyoka as hy
import numpy as np
from equations import equations, units

for block in Path("support/src/suite/problems.txt").read_text().split("\n\n")[1:]:
    title, *rows = block.strip().split("\n")
    problem, end = title.split()
    start, reference = (np.array(row.split(), dtype=float) for row in rows)
    scale = units(problem, len(start)).astype(hy.real128)
    solver = hy.taylor_adaptive(
        equations(problem),
        start.astype(hy.real128) / scale,
        tol=hy.real128(1e-20),
        compact_mode=True,
        fp_type=hy.real128,
    )
    solver.propagate_until(hy.real128(float(end)))
    halves = zip(np.split((solver.state * scale).astype(float), 2), np.split(reference, 2))
    error = max(abs(found - true).max() / abs(true).max() for found, true in halves)
    print(f"{problem}: {error:.1e}", flush=True)

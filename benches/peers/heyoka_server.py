"""Times heyoka. A request is a line `problem end order fast_math batch_size states...`, and the
answer is a line `seconds states...`. Compilation is not timed."""

import math
import sys
import time
from functools import cache

import heyoka as hy
import numpy as np


def equations(problem: str) -> list[tuple[hy.expression, hy.expression]]:
    """The equations of motion, simplified by hand."""
    if problem == "fput":
        q = hy.make_vars(*(f"q{i}" for i in range(32)))
        p = hy.make_vars(*(f"p{i}" for i in range(32)))
        stretches = [q[(i + 1) % 32] - q[i] for i in range(32)]
        tension = [d + d * d**2 for d in stretches]
        return list(zip(q, p)) + [(p[i], tension[i] - tension[i - 1]) for i in range(32)]
    x, y, u, v = hy.make_vars("x", "y", "u", "v")
    if problem == "kepler":
        pull = -((x**2 + y**2) ** -1.5)
        return [(x, u), (y, v), (u, x * pull), (v, y * pull)]
    return [(x, u), (y, v), (u, -x - 2.0 * (x * y)), (v, y**2 - y - x**2)]


@cache
def integrator(problem: str, order: int, fast_math: bool, batch_size: int) -> object:
    """heyoka's tolerance only selects its order, so this is one tolerance for each order."""
    system = equations(problem)
    options = {"tol": math.exp(3 - 2 * order), "fast_math": fast_math}
    if batch_size == 1:
        return hy.taylor_adaptive(system, np.ones(len(system)), **options)
    return hy.taylor_adaptive_batch(system, np.ones((len(system), batch_size)), **options)


def answer(request: str) -> str:
    problem, end, order, fast_math, size, *numbers = request.split()
    solver = integrator(problem, int(order), fast_math == "true", int(size))
    assert solver.order == int(order)
    states = np.array(numbers, dtype=float).reshape(-1, int(size), solver.dim)
    seconds, target = 0.0, float(end)
    for batch in states:
        if size == "1":
            solver.time, solver.state[:] = 0.0, batch[0]
        else:
            solver.set_time(0.0)
            solver.state[:] = batch.T
        start = time.perf_counter()
        solver.propagate_until(target)
        seconds += time.perf_counter() - start
        batch[:] = solver.state.T
    return " ".join(map(repr, [seconds, *states.ravel().tolist()]))


for line in sys.stdin:
    print(answer(line), flush=True)

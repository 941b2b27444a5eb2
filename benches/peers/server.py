"""Times heyoka and REBOUND. Compilation and set-up are not timed. A request is one of the lines

    heyoka problem end order fast_math batch_size states...
    ias15 problem end epsilon state...

and the answer is a line `seconds states...`."""

import math
import sys
import time
from functools import cache

import heyoka as hy
import numpy as np
import rebound
from equations import BODIES, equations, units


@cache
def integrator(problem: str, order: int, fast_math: bool, batch_size: int) -> object:
    """heyoka's tolerance only selects its order, so this is one tolerance for each order."""
    system = equations(problem)
    options = {"tol": math.exp(3 - 2 * order), "fast_math": fast_math}
    if batch_size == 1:
        return hy.taylor_adaptive(system, np.ones(len(system)), **options)
    return hy.taylor_adaptive_batch(system, np.ones((len(system), batch_size)), **options)


def heyoka(problem: str, end: float, order: str, fast_math: str, size: str, *numbers: str):
    solver = integrator(problem, int(order), fast_math == "true", int(size))
    assert solver.order == int(order)
    scale = units(problem, solver.dim)
    states = np.array(numbers, dtype=float).reshape(-1, int(size), solver.dim) / scale
    seconds = 0.0
    for batch in states:
        if size == "1":
            solver.time, solver.state[:] = 0.0, batch[0]
        else:
            solver.set_time(0.0)
            solver.state[:] = batch.T
        start = time.perf_counter()
        solver.propagate_until(end)
        seconds += time.perf_counter() - start
        batch[:] = solver.state.T
    return seconds, states * scale


def ias15(problem: str, end: float, epsilon: str, *numbers: str):
    simulation = rebound.Simulation()
    simulation.integrator = "ias15"
    simulation.integrator.epsilon = float(epsilon)
    simulation.G, masses, dimension = BODIES.get(problem, (1.0, [0.0], 2))
    if problem not in BODIES:
        # Kepler's problem is a test particle and a star that stays at the origin.
        simulation.add(m=1.0)
        simulation.N_active = 1
    scale = units(problem, len(numbers))
    positions, velocities = (np.array(numbers, dtype=float) / scale).reshape(2, -1, dimension)
    for mass, position, velocity in zip(masses, positions, velocities):
        simulation.add(m=mass, **dict(zip("xyz", position)), **dict(zip(["vx", "vy", "vz"], velocity)))
    start = time.perf_counter()
    simulation.integrate(end)
    seconds = time.perf_counter() - start
    bodies = list(simulation.particles)[-len(masses) :]
    state = [body.xyz[:dimension] for body in bodies] + [body.vxyz[:dimension] for body in bodies]
    return seconds, np.ravel(state) * scale


if __name__ == "__main__":
    for line in sys.stdin:
        peer, problem, end, *rest = line.split()
        seconds, states = {"heyoka": heyoka, "ias15": ias15}[peer](problem, float(end), *rest)
        print(seconds, *states.ravel().tolist(), flush=True)

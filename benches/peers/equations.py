"""The equations of motion of the suite for heyoka, simplified by hand."""

import heyoka as hy
import numpy as np

Equations = list[tuple[hy.expression, hy.expression]]

# The constant of gravitation, the masses and the dimension of space.
BODIES = {
    "outer-planets": (
        0.000295912208286,
        [1.00000597682, 0.000954786104043, 0.000285583733151]
        + [4.37273164546e-05, 5.17759138449e-05, 7.692307692307693e-09],
        3,
    ),
    "pleiades": (1.0, [1.0, 2.0, 3.0, 4.0, 5.0, 6.0, 7.0], 2),
}


def units(problem: str, length: int) -> np.ndarray:
    """What turns the equations' state into the suite's: bodies have velocities here."""
    if problem not in BODIES:
        return np.ones(length)
    _, masses, dimension = BODIES[problem]
    return np.concatenate([np.ones(length // 2), np.repeat(masses, dimension)])


def second_order(count: int, accelerations) -> Equations:
    q, v = ([hy.expression(f"{name}{i}") for i in range(count)] for name in "qv")
    return list(zip(q + v, v + accelerations(*q)))


def ring(tension):
    def accelerations(*q):
        bonds = [tension(q[(i + 1) % len(q)] - q[i]) for i in range(len(q))]
        return [bonds[i] - bonds[i - 1] for i in range(len(q))]

    return accelerations


def field(*q):
    def at(i, j):
        return q[i % 6 * 6 + j % 6]

    def pull(i, j):
        around = [at(i + 1, j), at(i - 1, j), at(i, j + 1), at(i, j - 1)]
        return hy.sum(around) - at(i, j) * (5.0 + at(i, j) ** 2)

    return [pull(i, j) for i in range(6) for j in range(6)]


def gravity(constant: float, masses: list[float], dimension: int):
    def accelerations(*q):
        terms = [[] for _ in q]
        for i in range(len(masses)):
            for j in range(i):
                gaps = [q[dimension * j + k] - q[dimension * i + k] for k in range(dimension)]
                strength = constant * masses[j] * hy.sum([gap**2 for gap in gaps]) ** -1.5
                for k, gap in enumerate(gaps):
                    terms[dimension * i + k].append(gap * strength)
                    terms[dimension * j + k].append(gap * strength * (-masses[i] / masses[j]))
        return [hy.sum(pulls) for pulls in terms]

    return accelerations


def kepler(x, y):
    pull = -((x**2 + y**2) ** -1.5)
    return [x * pull, y * pull]


def double_pendulum() -> Equations:
    a, b, u, v = hy.make_vars("a", "b", "u", "v")
    sine, cosine = hy.sin(a - b), hy.cos(a - b)
    inertia = 1.0 + sine**2
    upper = (u - v * cosine) / inertia
    lower = v - upper * cosine
    torque = upper * lower * sine
    return [(a, upper), (b, lower), (u, -2.0 * hy.sin(a) - torque), (v, torque - hy.sin(b))]


def barred_galaxy() -> Equations:
    x, y, z, u, v, w = hy.make_vars("x", "y", "z", "u", "v", "w")
    pull = -2.0 / (1.0 + hy.sum([(0.8 * x) ** 2, y**2, (z / 0.75) ** 2]))
    rates = [u + 0.25 * y, v - 0.25 * x, w]
    forces = [0.25 * v + x * pull / 1.5625, y * pull - 0.25 * u, z * pull / 0.5625]
    return list(zip([x, y, z, u, v, w], rates + forces))


def rigid_body() -> Equations:
    a, b, c = hy.make_vars("a", "b", "c")
    return [(a, -0.25 * (b * c)), (b, 0.75 * (a * c)), (c, -0.5 * (a * b))]


def cart() -> Equations:
    x, a, u, v = hy.make_vars("x", "a", "u", "v")
    sine, cosine = hy.sin(a), hy.cos(a)
    push = sine * (v**2 + cosine) / (1.0 + sine**2)
    return [(x, u), (a, v), (u, push), (v, -sine - push * cosine)]


def equations(problem: str) -> Equations:
    match problem:
        case "henon-heiles":
            return second_order(2, lambda x, y: [-x - 2.0 * (x * y), y**2 - y - x**2])
        case "fput":
            return second_order(32, ring(lambda d: d + d * d**2))
        case "phi4":
            return second_order(36, field)
        case "kepler" | "kepler-0.6" | "kepler-0.95":
            return second_order(2, kepler)
        case "pendulum":
            return second_order(1, lambda q: [-hy.sin(q)])
        case "double-pendulum":
            return double_pendulum()
        case "toda":
            return second_order(32, ring(lambda d: -hy.exp(-d)))
        case "forced-duffing":
            return second_order(1, lambda q: [hy.cos(2.0 * hy.time) / 10.0 - q - q * q**2])
        case "barred-galaxy":
            return barred_galaxy()
        case "rigid-body":
            return rigid_body()
        case "cart":
            return cart()
    constant, masses, dimension = BODIES[problem]
    return second_order(len(masses) * dimension, gravity(constant, masses, dimension))

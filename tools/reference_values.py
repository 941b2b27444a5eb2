"""Tabulates the elementary functions to 400 bits with mpmath.

python3 tools/reference_values.py > hamiltonian-core/src/number/elementary/reference.txt
"""

import math
import random

import mpmath as m

m.mp.prec = 400
random.seed(1)


def even(low, high, count=6):
    return [random.uniform(low, high) for _ in range(count)]


def decades(low, high, count=4):
    return [10**exponent for exponent in even(low, high, count)]


def signed(values):
    return [random.choice([-1, 1]) * value for value in values]


# The numbers nearest to multiples of π/2 lose the most digits when they are reduced.
multiples = [1, 2, 29, 58, 204551, 409102, 1081409, 9206271, 147373367, 6167950454, 14885392687]
angles = signed([float(k * m.pi / 2) for k in multiples] + even(0, 7) + decades(-9, 13) + [1e22])
positive = even(0.5, 2) + decades(-307, 308) + [1 + 2**-52, 1 - 2**-53, 1e-310]
inside = signed(even(0, 1) + decades(-12, 0) + [1 - d for d in decades(-16, -1)])
line = signed(even(0, 3) + decades(-20, 1) + decades(1, 300, 2))
growing = signed(even(0, 1.5) + decades(-18, 0) + even(20, 709, 3)) + [709.7]
plane = list(zip(signed(even(0, 2) + decades(-300, 300)), signed(even(0, 2) + decades(-300, 300))))
powers = [(x, y / math.log(x)) for x, y in zip(positive, even(-740, 709, len(positive)))]

FUNCTIONS = {
    "cbrt": (lambda x: m.sign(x) * m.cbrt(abs(x)), signed(positive)),
    "exp": (m.exp, growing + [-708.5, -730.0, -745.0]),
    "exp_m1": (m.expm1, growing),
    "ln": (m.log, positive),
    "ln_1p": (m.log1p, inside + decades(0, 308)),
    "log2": (lambda x: m.log(x, 2), positive),
    "log10": (m.log10, positive),
    "sin": (m.sin, angles),
    "cos": (m.cos, angles),
    "tan": (m.tan, angles),
    "asin": (m.asin, inside),
    "acos": (m.acos, inside),
    "atan": (m.atan, line),
    "sinh": (m.sinh, growing),
    "cosh": (m.cosh, growing),
    "tanh": (m.tanh, line),
    "asinh": (m.asinh, line),
    "acosh": (m.acosh, [1 + d for d in decades(-15, 1, 8) + decades(1, 308)]),
    "atanh": (m.atanh, inside),
    "erf": (m.erf, signed(even(0, 1) + even(1, 6) + decades(-300, 0, 2))),
    "erfc": (m.erfc, even(-2, 2, 8) + even(2, 27) + [27.1]),
    "atan2": (m.atan2, plane),
    "hypot": (m.hypot, plane),
    "powf": (m.power, powers + list(zip(even(0, 9), even(-9, 9))) + [(-1.7, 3.0)]),
}

print(f"# Written by tools/reference_values.py with mpmath {m.__version__}.")
print("# function, nearest result, exact result less that in ulps, arguments")
for name, (function, points) in FUNCTIONS.items():
    for point in points:
        arguments = point if isinstance(point, tuple) else (point,)
        exact = function(*map(m.mpf, arguments))
        nearest = float(exact)
        print(name, nearest, f"{float((exact - nearest) / math.ulp(nearest)):.2f}", *arguments)

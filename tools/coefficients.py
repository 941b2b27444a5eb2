"""Derives the polynomials of the elementary functions. Needs mpmath.

python3 tools/coefficients.py | rustfmt --edition 2024 \
    > hamiltonian-core/src/number/elementary/coefficients.rs
"""

from mpmath import atan, atanh, cos, erf, erfc, exp, expm1, log, matrix, mp, mpf, pi, sin, sqrt

mp.dps = 70
NODES = 80


def fit(target, weight, low, high, terms):
    """Least squares at Chebyshev nodes, which is close to minimax, and its weighted error.

    Each coefficient is rounded in turn, so that the later ones make up for it.
    """
    nodes = [(low + high + (high - low) * cos(pi * (i + 0.5) / NODES)) / 2 for i in range(NODES)]
    basis = matrix([[weight(x) * x**j for j in range(terms)] for x in nodes])
    rest = matrix([weight(x) * target(x) for x in nodes])
    gram, coefficients = basis.T * basis, []
    for j in range(terms):
        coefficients.append(float(mp.lu_solve(gram[j:, j:], basis[:, j:].T * rest)[0]))
        rest -= basis[:, j] * mpf(coefficients[j])
    return coefficients, max(abs(error) for error in rest)


def polynomial(name, meaning, terms, low, high, target, weight):
    """`weight` turns an error of the polynomial into a relative error of the function."""
    coefficients, error = fit(target, weight, mpf(low), mpf(high), terms)
    print(f"    /// {meaning}, to {float(error):.0e}.\n    {name}:")
    rows = [", ".join(map(repr, coefficients[i : i + 3])) for i in range(0, terms, 3)]
    print("        " + ",\n        ".join(rows) + ";")


def pieces(name, meaning, value, widths):
    parts = []
    for bits in widths:
        unit = mpf(2) ** (mp.floor(log(abs(value), 2)) + 1 - bits)
        parts.append(float(mp.nint(value / unit) * unit))
        value -= parts[-1]
    print(f"/// {meaning}, as a sum of numbers of {', '.join(map(str, widths))} bits.")
    print(f"pub const {name}: [f64; {len(parts)}] = {parts!r};")


def of_root(f):
    return lambda z: f(sqrt(z))


def scaled_erfc(t):
    x = 4 * (1 + t) / (1 - t)
    return (1 + 2 * x) * exp(x * x) * erfc(x) - 1


print("//! Written by `tools/coefficients.py`. Errors are relative to the whole function.")
print("#![allow(clippy::approx_constant)]\n\nuse super::bits::{Bits, estrin, polynomials};\n")
pieces("HALF_PI", "π/2", pi / 2, [53, 53, 53])
pieces("HALF_PI_SHORT", "π/2", pi / 2, [33, 33, 33, 53])
pieces("LN_2", "ln 2", log(2), [42, 53])
pieces("LOG2_E", "1/ln 2", 1 / log(2), [53, 53])
pieces("LOG10_E", "1/ln 10", 1 / log(10), [53, 53])
pieces("TWO_THIRDS", "2/3", mpf(2) / 3, [53, 53])

print("\npolynomials! {")
octant, half_ln_2, s_squared = (1.0001 * pi / 4) ** 2, 1.0001 * log(2) / 2, 0.1716**2
polynomial("sine", "sin r = r + r³ P(r²) for |r| ≤ π/4", 6, 0, octant,
           of_root(lambda r: (sin(r) - r) / r**3), of_root(lambda r: r**3 / sin(r)))
polynomial("cosine", "cos r = 1 − r²/2 + r⁴ P(r²) for |r| ≤ π/4", 6, 0, octant,
           of_root(lambda r: (cos(r) - 1 + r**2 / 2) / r**4), of_root(lambda r: r**4 / cos(r)))
polynomial("arctangent", "atan t = t + t³ P(t²) for |t| ≤ 1/2", 12, 0, 0.25,
           of_root(lambda t: (atan(t) - t) / t**3), of_root(lambda t: t**3 / atan(t)))
polynomial("exponential", "exp r − 1 = r + r² P(r) for |r| ≤ ln 2/2", 10, -half_ln_2, half_ln_2,
           lambda r: (expm1(r) - r) / r**2, lambda r: r**2 / expm1(r))
polynomial("logarithm", "2 atanh s = 2s + s³ P(s²) for |s| ≤ 0.1716", 7, 0, s_squared,
           of_root(lambda s: 2 * (atanh(s) - s) / s**3), lambda z: z / 2)
polynomial("fine_logarithm", "2 atanh s = 2s + 2s³/3 + s⁵ P(s²) for |s| ≤ 0.1716", 8, 0, s_squared,
           of_root(lambda s: 2 * (atanh(s) - s - s**3 / 3) / s**5), lambda z: z * z / 2)
polynomial("error_function", "erf x = x + x P(x²) for |x| ≤ 1/2", 9, 0, 0.25,
           of_root(lambda x: erf(x) / x - 1), of_root(lambda x: x / erf(x)))
polynomial("error_tail", "(1 + 2x) exp(x²) erfc x = 1 + P((x − 4)/(x + 4)) for 1/2 ≤ x ≤ 27.3",
           21, -3.5 / 4.5, 23.3 / 31.3, scaled_erfc, lambda t: 1 / (1 + scaled_erfc(t)))
print("}")

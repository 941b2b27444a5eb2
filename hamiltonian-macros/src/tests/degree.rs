//! The degree against full expansion.

use std::collections::BTreeMap;

use fastrand::Rng;

use super::compile;

/// The non-zero coefficient for each list of exponents of q, p and the parameter k.
type Polynomial = BTreeMap<[usize; 3], i128>;

fn collect(terms: impl Iterator<Item = ([usize; 3], i128)>) -> Polynomial {
    let mut sum = Polynomial::new();
    terms.for_each(|(exponents, coefficient)| *sum.entry(exponents).or_default() += coefficient);
    sum.retain(|_, coefficient| *coefficient != 0);
    sum
}

fn product(a: &Polynomial, b: &Polynomial) -> Polynomial {
    collect(
        a.iter()
            .flat_map(|(i, x)| b.iter().map(move |(j, y)| ([0, 1, 2].map(|k| i[k] + j[k]), x * y))),
    )
}

fn combination(a: &Polynomial, factor: i128, b: &Polynomial) -> Polynomial {
    collect(a.clone().into_iter().chain(b.iter().map(|(&exponents, x)| (exponents, factor * x))))
}

/// A random formula, in which leading terms often cancel, with its expansion.
fn random(rng: &mut Rng, depth: usize) -> (String, Polynomial) {
    if depth == 0 {
        let leaves =
            [("q", [1, 0, 0], 1), ("p", [0, 1, 0], 1), ("k", [0, 0, 1], 1), ("2", [0; 3], 2)];
        let (text, exponents, coefficient) = leaves[rng.usize(..4)];
        return (text.into(), [(exponents, coefficient)].into());
    }
    let shorter = rng.usize(..depth);
    let ((a, x), (b, y)) = (random(rng, depth - 1), random(rng, shorter));
    let (sum, square) = (combination(&x, 1, &y), product(&x, &x));
    match rng.u8(..6) {
        0 => (format!("({a} + {b})"), sum),
        1 => (format!("({a} - 3*{b})"), combination(&x, -3, &y)),
        2 => (format!("({a}*{b})"), product(&x, &y)),
        3 => (format!("({a}^2)"), square),
        4 => (format!("(({a} + {b})^2 - {a}^2)"), combination(&product(&sum, &sum), -1, &square)),
        _ => (
            format!("(({a} + {b})*({a} - {b}) - {a}*{a})"),
            combination(&Polynomial::new(), -1, &product(&y, &y)),
        ),
    }
}

fn degree(energy: &str) -> Option<usize> {
    compile(&format!("#[approximate] {energy}")).unwrap().guarantee.degree
}

#[test]
fn the_degree_is_that_of_the_expansion() {
    let (mut rng, mut cancelled) = (Rng::with_seed(3), 0);
    for _ in 0..400 {
        let (text, expansion) = random(&mut rng, 4);
        let expected = expansion.keys().map(|[q, p, _]| q + p).max().unwrap_or(0);
        assert_eq!(degree(&format!("H(q; p) = {text}")), Some(expected), "{text}");
        cancelled += usize::from(text.contains(")*("));
    }
    assert!(cancelled > 100);
}

#[test]
fn degrees_of_known_formulas() {
    for (energy, expected) in [
        ("(q + 1)^3 - q^3", Some(2)),
        ("(q + 1)^40 - q^40 - 40*q^39", Some(38)),
        ("sqrt(k)*q^2/m", Some(2)),
        ("(0.1*q + 0.2*q)^3 - 0.027*q^3 + p", Some(1)),
        ("(m*q)^3/m^3 - q^3 + p^2", Some(2)),
        ("sin(k)*q^3 - cos(k)*q^3", Some(3)),
        ("2305843009213693951*q^5 + q", Some(5)),
        ("(1 + 1e-30)*(q + 1)^4 - q^4", Some(4)),
        ("sqrt(q^2 + p^2)^4", Some(4)),
        ("0*sin(q) + k", Some(0)),
        ("q*t", Some(2)),
        ("sum(i in 0..=6, c[i]*q^i)", Some(6)),
        ("sum(i in -5..=5, i*q^4) + p", Some(1)),
        ("q*cos(t)", None),
        ("q^k", None),
        ("abs(q)", None),
    ] {
        assert_eq!(degree(&format!("H(q; p; t) = {energy}")), expected, "{energy}");
    }
    assert_eq!(
        degree("H(q[9]; p[9]) = sum(i in 0..9, q[(i + 1) % 9]^4 - q[i]^4 + p[i]^2)"),
        Some(2)
    );
    assert_eq!(
        degree("let f(n) = q^n; H(q; p) = sum(i in 0..6, f(i))*sum(i in 0..6, f(i))"),
        Some(10)
    );
}

//! The twelve problems on which untuned speed is judged, and the figures that judge it.

mod ladder;

use hamiltonian_core::prelude::*;

use crate::problems::{Fput, HenonHeiles};

pub use ladder::{ACCURACIES, Rung, fastest_within, geometric_mean, looser_is_slower, tolerances};

/// A start at time 0, and the true state at a later time.
#[derive(Clone, Copy, Debug)]
pub struct Problem<const N: usize> {
    /// The name on a command line.
    pub name: &'static str,
    /// The initial state.
    pub start: [f64; N],
    /// The later time.
    pub end: f64,
    /// The state then.
    pub reference: [f64; N],
}

/// The three lines of each problem.
fn entries() -> impl Iterator<Item = &'static str> {
    include_str!("problems.txt").split("\n\n").skip(1)
}

/// The names of the problems, in the order of [`visit_each`].
pub fn names() -> impl Iterator<Item = &'static str> {
    entries().filter_map(|entry| entry.split(' ').next())
}

impl<const N: usize> Problem<N> {
    fn named(name: &'static str) -> Self {
        let (_, entry) = names().zip(entries()).find(|entry| entry.0 == name).expect("a problem");
        let mut numbers = entry.split_whitespace().skip(1).map(|word| word.parse().ok());
        let mut next = || numbers.next().flatten().expect("a number for each component");
        let end = next();
        let [start, reference] = [(); 2].map(|()| std::array::from_fn(|_| next()));
        Self { name, start, end, reference }
    }

    /// The [`relative_error`] of a final state.
    pub fn error(&self, state: &[f64]) -> f64 {
        relative_error(state, &self.reference)
    }
}

/// The largest error of a coordinate relative to the largest coordinate, or the same for the
/// momenta if that is larger. It is infinite if `state` has a NaN or the wrong length.
pub fn relative_error(state: &[f64], truth: &[f64]) -> f64 {
    if state.len() != truth.len() || state.iter().any(|value| value.is_nan()) {
        return f64::INFINITY;
    }
    let half = truth.len() / 2;
    let errors = state.chunks(half).zip(truth.chunks(half)).map(|(state, truth)| {
        let error = state.iter().zip(truth).map(|(a, b)| (a - b).abs()).fold(0.0, f64::max);
        error / truth.iter().map(|value| value.abs()).fold(0.0, f64::max)
    });
    errors.fold(0.0, f64::max)
}

/// Something to do with each problem. Solvers are compiled only where this is implemented.
pub trait Visitor {
    /// Does it for one.
    fn visit<S: Hamiltonian<N, Scalar = f64>, const N: usize>(
        &mut self,
        system: &S,
        problem: &Problem<N>,
    );
}

/// Shows each problem to `visitor`.
pub fn visit_each(visitor: &mut impl Visitor) {
    let m = [
        1.00000597682,
        0.000954786104043,
        0.000285583733151,
        4.37273164546e-05,
        5.17759138449e-05,
        7.692307692307693e-09,
    ];
    visitor.visit(&HenonHeiles, &Problem::named("henon-heiles"));
    visitor.visit(&Fput, &Problem::named("fput"));
    visitor.visit(&Phi4, &Problem::named("phi4"));
    visitor.visit(&Kepler, &Problem::named("kepler-0.6"));
    visitor.visit(&Kepler, &Problem::named("kepler-0.95"));
    visitor.visit(&Pendulum, &Problem::named("pendulum"));
    visitor.visit(&DoublePendulum, &Problem::named("double-pendulum"));
    visitor.visit(&Toda, &Problem::named("toda"));
    visitor.visit(&ForcedDuffing, &Problem::named("forced-duffing"));
    visitor.visit(&OuterPlanets { m }, &Problem::named("outer-planets"));
    let m = [1.0, 2.0, 3.0, 4.0, 5.0, 6.0, 7.0];
    visitor.visit(&Pleiades { m }, &Problem::named("pleiades"));
    visitor.visit(&BarredGalaxy, &Problem::named("barred-galaxy"));
}

hamiltonian! {
    struct Phi4;
    let f(i, j) = q[(i % 6)*6 + j % 6];
    H(q[36]; p[36]) = sum(i in 0..6, sum(j in 0..6, p[6*i + j]^2/2 + (f(i + 1, j) - f(i, j))^2/2
        + (f(i, j + 1) - f(i, j))^2/2 + f(i, j)^2/2 + f(i, j)^4/4));
}

hamiltonian! {
    #[approximate]
    struct Kepler;
    H(x, y; u, v) = (u^2 + v^2)/2 - 1/sqrt(x^2 + y^2);
}

hamiltonian! {
    /// The pendulum, with a frequency of 1 in small swings.
    #[approximate]
    pub struct Pendulum;
    H(q; p) = p^2/2 - cos(q);
}

hamiltonian! {
    #[approximate]
    struct DoublePendulum;
    H(a, b; u, v) = (u^2 + 2*v^2 - 2*u*v*cos(a - b))/(2*(1 + sin(a - b)^2)) - 2*cos(a) - cos(b);
}

hamiltonian! {
    #[approximate]
    struct Toda;
    H(q[32]; p[32]) = sum(i in 0..32, p[i]^2/2 + exp(q[i] - q[(i + 1) % 32]));
}

hamiltonian! {
    #[approximate]
    struct ForcedDuffing;
    H(q; p; t) = p^2/2 + q^2/2 + q^4/4 - q*cos(2*t)/10;
}

hamiltonian! {
    #[approximate]
    struct OuterPlanets { m: [f64; 6] }
    let r(i, j) = sqrt(sum(k in 0..3, (q[3*i + k] - q[3*j + k])^2));
    H(q[18]; p[18]) = sum(i in 0..6, sum(k in 0..3, p[3*i + k]^2)/(2*m[i])
        - sum(j in 0..i, 0.000295912208286*m[i]*m[j]/r(i, j)));
}

hamiltonian! {
    #[approximate]
    struct Pleiades { m: [f64; 7] }
    let r(i, j) = sqrt(sum(k in 0..2, (q[2*i + k] - q[2*j + k])^2));
    H(q[14]; p[14]) = sum(i in 0..7, sum(k in 0..2, p[2*i + k]^2)/(2*m[i])
        - sum(j in 0..i, m[i]*m[j]/r(i, j)));
}

hamiltonian! {
    #[approximate]
    struct BarredGalaxy;
    H(x, y, z; u, v, w) = (u^2 + v^2 + w^2)/2 + (u*y - v*x)/4
        + ln(1 + x^2/1.5625 + y^2 + z^2/0.5625);
}

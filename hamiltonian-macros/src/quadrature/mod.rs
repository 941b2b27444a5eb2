//! Gauss, Lobatto and uniform rules on [−1, 1], with weights that sum to 1.
//!
//! gauss-quad supplies the nodes to about 15 digits. A biased last bit would become a steady energy
//! drift, so Newton's method polishes them in double-double and the weights come from closed forms.

mod double_double;
mod rule;

use std::num::NonZeroUsize;

use gauss_quad::{FiniteAboveNegOneF64, GaussJacobi, GaussLegendre};

use double_double::DoubleDouble;
pub use rule::Rule;

/// The node counts of the Gauss rules that the core holds.
pub fn gauss_sizes() -> impl Iterator<Item = usize> {
    (1..=17).chain((18..=32).step_by(2)).chain((48..=256).step_by(16))
}

/// The nodes x ≥ 0 of the Gauss rule with `count` nodes, ascending, as `[x, x_low, w, w_low]`.
pub fn gauss(count: usize) -> Vec<[f64; 4]> {
    let rule = GaussLegendre::new(NonZeroUsize::new(count).expect("a rule has nodes"));
    let legendre = Legendre::new(count);
    let one = DoubleDouble::from(1.0);
    let polish = |guess: f64| {
        let mut x = DoubleDouble::from(guess);
        let [value, slope, _] = legendre.at(x);
        x = x - value / slope;
        // The second step is so short that a linear update of the slope is exact.
        let [value, slope, curvature] = legendre.at(x);
        let step = value / slope;
        let (x, slope) = (x - step, slope - curvature * step);
        // w = 1 / ((1 − x²) P′(x)²)
        let weight = one / ((one - x) * (one + x) * slope * slope);
        [x.high, x.low, weight.high, weight.low]
    };
    let middle = (count % 2 == 1).then_some(0.0);
    middle.into_iter().chain(upper_half(rule.nodes().copied().collect())).map(polish).collect()
}

/// `(node, weight)` of the Lobatto rule with `count >= 2` nodes, ascending and exactly mirrored.
fn lobatto(count: usize) -> Vec<(f64, f64)> {
    let legendre = Legendre::new(count - 1);
    let scale = DoubleDouble::from((count * (count - 1)) as f64);
    // w = 1 / (n (n + 1) Pₙ(x)²), with n = count − 1
    let weight = |value: DoubleDouble| (DoubleDouble::from(1.0) / (scale * value * value)).high;

    // The interior nodes are the roots of Pₙ′, which are those of the Jacobi rule with α = β = 1.
    let one = FiniteAboveNegOneF64::new(1.0).expect("1 is above -1");
    let guesses = match NonZeroUsize::new(count - 2) {
        Some(size) if count > 3 => GaussJacobi::new(size, one, one).nodes().copied().collect(),
        _ => Vec::new(),
    };
    let mut upper = Vec::new();
    for guess in upper_half(guesses) {
        let mut x = DoubleDouble::from(guess);
        for _ in 0..3 {
            let [_, slope, curvature] = legendre.at(x);
            x = x - slope / curvature;
        }
        upper.push((x.high, weight(legendre.at(x)[0])));
    }
    upper.push((1.0, weight(1.0.into())));

    let lower = upper.iter().rev().map(|&(x, w)| (-x, w));
    let middle = (count % 2 == 1).then(|| (0.0, weight(legendre.at(0.0.into())[0])));
    lower.chain(middle).chain(upper.iter().copied()).collect()
}

/// The positive nodes of a symmetric rule, ascending.
fn upper_half(mut nodes: Vec<f64>) -> Vec<f64> {
    nodes.sort_by(f64::total_cmp);
    nodes.split_off(nodes.len().div_ceil(2))
}

/// The Legendre polynomial Pₙ.
struct Legendre {
    /// k / (k + 1) for k in 1..n
    ratios: Vec<DoubleDouble>,
}

impl Legendre {
    fn new(degree: usize) -> Self {
        let ratio = |k| DoubleDouble::from(k as f64) / DoubleDouble::from(k as f64 + 1.0);
        Self { ratios: (1..degree).map(ratio).collect() }
    }

    /// Pₙ, Pₙ′ and Pₙ″ at `x` in (−1, 1).
    fn at(&self, x: DoubleDouble) -> [DoubleDouble; 3] {
        let one = DoubleDouble::from(1.0);
        let (mut previous, mut value) = (one, x);
        for &ratio in &self.ratios {
            // Pₖ₊₁ = x Pₖ + k/(k + 1) (x Pₖ − Pₖ₋₁)
            let product = x * value;
            (previous, value) = (value, product + ratio * (product - previous));
        }
        let n = DoubleDouble::from(self.ratios.len() as f64 + 1.0);
        let span = (one - x) * (one + x);
        let slope = n * (previous - x * value) / span;
        // Legendre's equation: (1 − x²) P″ = 2x P′ − n (n + 1) P
        let curvature = ((x + x) * slope - n * (n + one) * value) / span;
        [value, slope, curvature]
    }
}

#[cfg(test)]
mod tests;

//! The paper's three distributions of M_k's nodes.

use super::{gauss, lobatto};
use crate::graph::Number;
use crate::limits;

/// Where the nodes of M_k lie.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Rule {
    Lobatto,
    Gauss,
    Uniform,
}

impl Rule {
    /// The rule that `#[rule(name)]` asks for.
    pub fn named(name: &str) -> Option<Self> {
        [Self::Lobatto, Self::Gauss, Self::Uniform].into_iter().find(|rule| rule.name() == name)
    }

    /// The word in the attribute.
    pub fn name(self) -> &'static str {
        match self {
            Self::Lobatto => "lobatto",
            Self::Gauss => "gauss",
            Self::Uniform => "uniform",
        }
    }

    /// The fewest nodes that conserve a polynomial H: its line integral has degree 2 `degree` − 1.
    pub fn fewest_nodes(self, degree: usize) -> usize {
        let degree = degree.max(1);
        match self {
            Self::Lobatto => degree + 1,
            Self::Gauss => degree,
            Self::Uniform => 2 * degree - 1,
        }
    }

    /// The most nodes that the rule may have.
    pub fn most_nodes(self) -> usize {
        if self == Self::Uniform { limits::UNIFORM_NODES } else { limits::NODES }
    }

    /// `(node, weight)` for `count` nodes, ascending and exactly mirrored.
    pub fn nodes(self, count: usize) -> Vec<(f64, f64)> {
        match self {
            Self::Lobatto => lobatto(count),
            Self::Uniform if count > 1 => newton_cotes(count as i128 - 1),
            Self::Gauss | Self::Uniform => {
                let upper: Vec<_> = gauss(count).iter().map(|node| (node[0], node[2])).collect();
                let lower = upper[count % 2..].iter().rev().map(|&(x, w)| (-x, w));
                lower.chain(upper.iter().copied()).collect()
            }
        }
    }
}

/// The closed rule with `n` intervals. Weight j is the mean over [0, n] of Π (s − m)/(j − m) for
/// m ≠ j, as an exact fraction.
fn newton_cotes(n: i128) -> Vec<(f64, f64)> {
    let weight = |j: i128| {
        let (mut coefficients, mut scale) = (vec![1], 1);
        for m in (0..=n).filter(|&m| m != j) {
            coefficients.insert(0, 0);
            (1..coefficients.len()).for_each(|k| coefficients[k - 1] -= m * coefficients[k]);
            scale *= j - m;
        }
        let means = (0..).zip(coefficients).map(|(power, coefficient): (u32, i128)| {
            Number::ratio(coefficient * n.pow(power), i128::from(power) + 1)
        });
        let total = means.fold(Number::ZERO, |total, mean| total + mean);
        (total * Number::ratio(scale.signum(), scale.abs())).value()
    };
    (0..=n).map(|j| (Number::ratio(2 * j - n, n).value(), weight(j))).collect()
}

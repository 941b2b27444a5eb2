//! A length for tangent vectors that does not depend on units.
//!
//! Component i has a weight dᵢ that balances A = ∫ |∂y′/∂y| dt: in dᵢ Aᵢⱼ / dⱼ, each row has the
//! sum of its column (Osborne's iteration). For an oscillator that is the energy norm. It asks
//! nothing of the state, which may be at rest.

use alloc::vec;
use alloc::vec::Vec;

use super::zeros;
use crate::error::ErrorKind;
use crate::limits::PATIENT_ITERATIONS;
use crate::number::Real;

pub struct Metric {
    /// A by columns, without its diagonal.
    coupling: Vec<f64>,
    weights: Vec<f64>,
    /// The sum of the weighted entries: now, and after the last balancing.
    total: f64,
    balanced_total: f64,
}

impl Metric {
    pub fn new(n: usize) -> Result<Self, ErrorKind> {
        Ok(Self { coupling: zeros(n, n)?, weights: vec![1.0; n], total: 0.0, balanced_total: 0.0 })
    }

    pub fn weights(&self) -> &[f64] {
        &self.weights
    }

    /// Adds the size of `term` to row `i` and column `j` of A.
    #[inline]
    pub fn add(&mut self, (i, j, term): (usize, usize, f64)) {
        if i != j && term.is_finite() {
            self.coupling[j * self.weights.len() + i] += term.abs();
            self.total += term.abs() * (self.weights[i] / self.weights[j]);
        }
    }

    /// Balances the weights again if A has changed much. Couplings that are too weak to have turned
    /// anything yet are made to look as large as they may, so that no error hides in them.
    pub fn refresh(&mut self) {
        if self.total > 2.0 * self.balanced_total {
            self.balance(1.0, 0.01);
        }
    }

    /// Balances the weights for good. A coupling that goes one way is only a shear, which adds
    /// nothing to an exponent. At ε^(1/3) it stretches a vector as little as rounding then does.
    pub fn settle(&mut self) {
        self.balance(6e-6, 1e-6);
    }

    /// Where a row and its column would both end up below `floor`, the larger is set to it. The
    /// sweeps end when no weight moves by more than `precision`, to which exponents then pair up.
    fn balance(&mut self, floor: f64, precision: f64) {
        let factor = |row: f64, column: f64| match row * column < floor * floor {
            true if row > column => floor / row,
            true => column / floor,
            false => Real::sqrt(column) / Real::sqrt(row),
        };
        let (n, coupling, weights) = (self.weights.len(), &self.coupling, &mut self.weights);
        let column =
            |d: &[f64], j: usize| (0..n).map(|i| coupling[j * n + i] * (d[i] / d[j])).sum();
        // Each sweep balances neighbours. Between distant components the weights matter little.
        for _ in 0..PATIENT_ITERATIONS {
            let mut moved = false;
            for i in 0..n {
                let row = (0..n).map(|j| coupling[j * n + i] * (weights[i] / weights[j])).sum();
                let factor = factor(row, column(weights, i));
                if (weights[i] * factor).is_normal() {
                    weights[i] *= factor;
                    moved |= (factor - 1.0).abs() > precision;
                }
            }
            if !moved {
                break;
            }
        }
        // Weights around 1 keep their squares in range.
        let mean = Real::exp(weights.iter().map(|&d| Real::ln(d)).sum::<f64>() / n as f64);
        weights.iter_mut().for_each(|weight| *weight /= mean);
        self.total = (0..n).map(|j| column(weights, j)).sum();
        self.balanced_total = self.total;
    }
}

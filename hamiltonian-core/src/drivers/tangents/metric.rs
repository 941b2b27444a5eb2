//! A length for tangent vectors that does not depend on units.
//!
//! Component i has a weight dᵢ that balances A = ∫ |∂y′/∂y| dt: in dᵢ Aᵢⱼ / dⱼ, each row has the
//! sum of its column (Osborne's iteration). For an oscillator that is the energy norm. It asks
//! nothing of the state, which may be at rest.

use alloc::vec;
use alloc::vec::Vec;

use crate::error::ErrorKind;
use crate::number::{Element, Real};

/// Each sweep balances a component with its neighbours. Between distant ones the weights matter little.
const MAX_SWEEPS: usize = 32;

pub struct Metric {
    /// A by columns, without its diagonal.
    coupling: Vec<f64>,
    weights: Vec<f64>,
    /// The sum of the weighted entries: now, and after the last balancing.
    total: f64,
    balanced_total: f64,
}

/// An `n` by `n` matrix of `value`s.
pub fn square<T: Clone>(value: T, n: usize) -> Result<Vec<T>, ErrorKind> {
    let (mut matrix, len) = (Vec::new(), n.saturating_mul(n));
    matrix.try_reserve_exact(len).map_err(|_| ErrorKind::OutOfMemory)?;
    matrix.resize(len, value);
    Ok(matrix)
}

impl Metric {
    pub fn new(n: usize) -> Result<Self, ErrorKind> {
        Ok(Self {
            coupling: square(0.0, n)?,
            weights: vec![1.0; n],
            total: 0.0,
            balanced_total: 0.0,
        })
    }

    pub fn weights(&self) -> &[f64] {
        &self.weights
    }

    /// Adds |`column`| to column `j` of A.
    pub fn add<F: Element>(&mut self, j: usize, column: &[F]) {
        let (n, mut sum) = (self.weights.len(), 0.0);
        for i in (0..n).filter(|&i| i != j) {
            let size: f64 = column[i].or_zero().abs().into();
            self.coupling[j * n + i] += size;
            sum += size * self.weights[i];
        }
        self.total += sum / self.weights[j];
    }

    /// Balances the weights again if A has changed much. Couplings that are too weak to have turned
    /// anything yet are made to look as large as they may, so that no error hides in them.
    pub fn refresh(&mut self) {
        if self.total > 2.0 * self.balanced_total {
            self.balance(|row, column| match row * column < 1.0 {
                true if row > column => 1.0 / row,
                true => column,
                false => Real::sqrt(column) / Real::sqrt(row),
            });
        }
    }

    /// Balances the weights for good. A coupling that goes one way is only a shear, which adds
    /// nothing to an exponent, so it is made to vanish.
    pub fn settle(&mut self) {
        const FAINT: f64 = 1e-3;
        self.balance(|row, column| match (row > 0.0, column > 0.0) {
            (true, true) => Real::sqrt(column) / Real::sqrt(row),
            (true, false) => FAINT / row,
            (false, _) => column / FAINT,
        });
    }

    /// Multiplies each weight by `factor` of the sums of its row and its column, until they rest.
    fn balance(&mut self, factor: impl Fn(f64, f64) -> f64) {
        let (n, coupling, weights) = (self.weights.len(), &self.coupling, &mut self.weights);
        let column =
            |d: &[f64], j: usize| (0..n).map(|i| coupling[j * n + i] * (d[i] / d[j])).sum();
        for _ in 0..MAX_SWEEPS {
            let mut moved = false;
            for i in 0..n {
                let row = (0..n).map(|j| coupling[j * n + i] * (weights[i] / weights[j])).sum();
                let factor = factor(row, column(weights, i));
                if (weights[i] * factor).is_normal() {
                    weights[i] *= factor;
                    moved |= (factor - 1.0).abs() > 0.01;
                }
            }
            if !moved {
                break;
            }
        }
        // Weights around 1 keep unit vectors in the range of the number type.
        let mean = Real::exp(weights.iter().map(|&d| Real::ln(d)).sum::<f64>() / n as f64);
        weights.iter_mut().for_each(|weight| *weight /= mean);
        self.total = (0..n).map(|j| column(weights, j)).sum();
        self.balanced_total = self.total;
    }
}

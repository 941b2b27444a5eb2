//! Gauss collocation for the linear equation V′ = J(c) V on 0 ≤ c ≤ 1:
//!
//! ```text
//! Kₗ = J(cₗ) (V + Σₘ aₗₘ Kₘ),    V ← V + Σₗ bₗ Kₗ
//! ```
//!
//! V has n rows and is held by rows, so that each entry of J acts on all its columns at once.

use alloc::vec::Vec;

use super::{irregular, zeros};
use crate::error::ErrorKind;
use crate::limits::{PATIENT_ITERATIONS, POWER_ROUNDS};
use crate::method::hbvm::Tableau;
use crate::number::WIDTH;

/// A change that has stopped shrinking is rounding, if it is no more than this: that of a sum of up
/// to 16 rates, each up to 16 times the vector in a step that converges.
const STALLED: f64 = 256.0 * f64::EPSILON;

/// The method, with the Jacobians of one step.
pub struct Collocation {
    n: usize,
    /// (cₗ, bₗ), and a by rows.
    nodes: Vec<(f64, f64)>,
    butcher: Vec<f64>,
    /// For each node, the row, column and value of each entry of J that is not zero.
    jacobians: Vec<Vec<(usize, usize, f64)>>,
    /// K, and the V that each node sees.
    rates: Vec<f64>,
    stages: Vec<f64>,
    /// 1 / the size of each entry of V.
    per_size: Vec<f64>,
}

#[inline(always)]
fn add_multiple(sum: &mut [f64], factor: f64, term: &[f64]) {
    sum.iter_mut().zip(term).for_each(|(sum, term)| *sum += factor * term);
}

impl Collocation {
    pub fn new(tableau: &Tableau, n: usize) -> Result<Self, ErrorKind> {
        let (s, rule) = (tableau.stages, &tableau.collocation);
        let node = |l: usize| (rule.c[l / WIDTH].0[l % WIDTH], rule.weight[l / WIDTH].0[l % WIDTH]);
        let row = |l: usize| (0..s).map(move |m| rule.integral[l / WIDTH * s + m].0[l % WIDTH]);
        Ok(Self {
            n,
            nodes: (0..s).map(node).collect(),
            butcher: (0..s).flat_map(row).collect(),
            jacobians: alloc::vec![Vec::new(); s],
            rates: zeros(s * n, n)?,
            stages: zeros(s * n, n)?,
            per_size: zeros(n, n)?,
        })
    }

    pub fn order(&self) -> usize {
        2 * self.nodes.len()
    }

    /// Lets `write(c, entries)` give J at each node.
    pub fn linearise(&mut self, mut write: impl FnMut(f64, &mut Vec<(usize, usize, f64)>)) {
        for (entries, &(c, _)) in self.jacobians.iter_mut().zip(&self.nodes) {
            entries.clear();
            write(c, entries);
        }
    }

    /// Terms that sum to the mean of J over the step.
    pub fn terms(&self) -> impl Iterator<Item = (usize, usize, f64)> {
        let nodes = self.jacobians.iter().zip(&self.nodes);
        nodes.flat_map(|(entries, &(_, b))| entries.iter().map(move |&(i, j, x)| (i, j, b * x)))
    }

    /// Carries `v` over the step by substitution, until each column is within `ulp` under
    /// `weights`. Returns the number of sweeps, or leaves `v` as it was.
    pub fn substitute(&mut self, v: &mut [f64], weights: &[f64], ulp: f64) -> Option<usize> {
        let (len, width, s) = (v.len(), v.len() / self.n, self.nodes.len());
        for column in 0..width {
            let sizes = (0..self.n).map(|i| v[i * width + column].abs() * weights[i]);
            let per_length = 1.0 / sizes.fold(f64::MIN_POSITIVE / f64::EPSILON, f64::max);
            (0..self.n).for_each(|i| self.per_size[i * width + column] = weights[i] * per_length);
        }
        let (rates, stages) = (&mut self.rates[..s * len], &mut self.stages[..s * len]);
        stages.chunks_exact_mut(len).for_each(|stage| stage.copy_from_slice(v));
        // An oscillation passes its error between two components, so sweeps are compared in pairs.
        let mut earlier = [f64::INFINITY; 2];
        for sweep in 1..=PATIENT_ITERATIONS {
            rates.fill(0.0);
            let nodes = rates.chunks_exact_mut(len).zip(stages.chunks_exact(len));
            for ((rate, stage), entries) in nodes.zip(&self.jacobians) {
                multiply(entries, stage, rate, width);
            }
            let mut change = 0.0;
            for (stage, row) in stages.chunks_exact_mut(len).zip(self.butcher.chunks_exact(s)) {
                for (e, (stage, per_size)) in stage.iter_mut().zip(&self.per_size).enumerate() {
                    let new = v[e] + (0..s).map(|m| row[m] * rates[m * len + e]).sum::<f64>();
                    let size = (new - core::mem::replace(stage, new)).abs() * per_size;
                    change = if size > change { size } else { change };
                }
            }
            if change <= ulp / 2.0 || (change >= earlier[0] && change <= STALLED) {
                for (rate, &(_, b)) in rates.chunks_exact(len).zip(&self.nodes) {
                    add_multiple(v, b, rate);
                }
                return Some(sweep);
            } else if change * f64::EPSILON > 1.0 {
                // No digit of the vector is left.
                break;
            }
            earlier = [earlier[1], change];
        }
        None
    }

    /// Carries `v` over a stiff step, by Gaussian elimination in the units that `weights` give.
    pub fn eliminate(&mut self, v: &mut [f64], weights: &[f64]) -> Result<(), ErrorKind> {
        let (width, s) = (v.len() / self.n, self.nodes.len());
        // The nodes of one component are neighbours, which keeps a chain's matrix banded.
        let (size, stride) = (s * self.n, s * self.n + width);
        let mut matrix = zeros(size, stride)?;
        (0..size).for_each(|row| matrix[row * stride + row] = 1.0);
        for (l, entries) in self.jacobians.iter().enumerate() {
            for &(i, j, entry) in entries {
                let (row, entry) =
                    (&mut matrix[(i * s + l) * stride..][..stride], entry * weights[i]);
                add_multiple(&mut row[j * s..], -entry / weights[j], &self.butcher[l * s..][..s]);
                add_multiple(&mut row[size..], entry, &v[j * width..][..width]);
            }
        }
        solve(&mut matrix, size, stride);
        for (place, row) in matrix.chunks_exact(stride).enumerate() {
            let (i, b) = (place / s, self.nodes[place % s].1);
            add_multiple(&mut v[i * width..][..width], b / weights[i], &row[size..]);
        }
        Ok(())
    }

    /// Whether the fastest mode oscillates, by the power iteration on J² at the middle node.
    pub fn oscillates(&self, weights: &[f64]) -> bool {
        let entries = &self.jacobians[self.nodes.len() / 2];
        let dot = |a: &[f64], b: &[f64]| -> f64 {
            (0..self.n).map(|i| (a[i] * weights[i]) * (b[i] * weights[i])).sum()
        };
        let mut mode: Vec<f64> = (0..self.n).map(|i| irregular(i as u64) / weights[i]).collect();
        let mut quotient = 0.0;
        for _ in 0..POWER_ROUNDS {
            let [mut once, mut twice] = [(); 2].map(|()| alloc::vec![0.0; self.n]);
            multiply(entries, &mode, &mut once, 1);
            multiply(entries, &once, &mut twice, 1);
            quotient = dot(&twice, &mode);
            let length = libm::sqrt(dot(&twice, &twice));
            mode = twice.into_iter().map(|value| value / length).collect();
        }
        quotient < 0.0
    }
}

/// `out += J v`, for rows of `width`.
#[inline(always)]
fn multiply(entries: &[(usize, usize, f64)], v: &[f64], out: &mut [f64], width: usize) {
    for &(i, j, entry) in entries {
        add_multiple(&mut out[i * width..][..width], entry, &v[j * width..][..width]);
    }
}

/// Replaces B by A⁻¹ B in the `size` rows of [A B], with partial pivoting.
fn solve(matrix: &mut [f64], size: usize, stride: usize) {
    for k in 0..size {
        let entry = |row: &usize| matrix[row * stride + k].abs();
        let pivot = (k..size).max_by(|a, b| entry(a).total_cmp(&entry(b))).unwrap_or(k);
        (k..stride).for_each(|j| matrix.swap(k * stride + j, pivot * stride + j));
        let (top, below) = matrix[k * stride..].split_at_mut(stride);
        let per_pivot = 1.0 / top[k];
        top[k..].iter_mut().for_each(|entry| *entry *= per_pivot);
        for row in below.chunks_exact_mut(stride).filter(|row| row[k] != 0.0) {
            let factor = -row[k];
            add_multiple(&mut row[k..], factor, &top[k..]);
        }
    }
    for k in (0..size).rev() {
        let (above, solved) = matrix.split_at_mut(k * stride);
        for row in above.chunks_exact_mut(stride).filter(|row| row[k] != 0.0) {
            let factor = -row[k];
            add_multiple(&mut row[size..], factor, &solved[size..stride]);
        }
    }
}

//! The tangent vectors that a run carries, and how much they have stretched.

use alloc::vec;
use alloc::vec::Vec;

use super::metric::{Metric, square};
use crate::error::ErrorKind;
use crate::number::{Element, Real};

/// n tangent vectors of n components.
pub struct Frame<F> {
    n: usize,
    columns: Vec<F>,
    metric: Metric,
    /// The columns after a step that may still be refused.
    trial: Vec<F>,
    /// If the columns are kept orthonormal: the axis that each started on, and the sum of the
    /// logarithms of the lengths that it has been divided by.
    stretches: Option<Vec<(usize, f64)>>,
}

impl<F: Element> Frame<F> {
    /// The identity matrix, to be carried as it is.
    pub fn identity(n: usize) -> Result<Self, ErrorKind> {
        Self::along(n, |k| k)
    }

    /// A frame that is made orthonormal after each step.
    pub fn orthonormal(n: usize, paired: bool) -> Result<Self, ErrorKind> {
        // In the order q₁ … qₙ, pₙ … p₁, Gram-Schmidt keeps a frame symplectic, so the rates pair up.
        let axis = |k| if paired && k >= n / 2 { n - 1 - (k - n / 2) } else { k };
        let stretches = Some((0..n).map(|k| (axis(k), 0.0)).collect());
        Ok(Self { stretches, ..Self::along(n, axis)? })
    }

    fn along(n: usize, axis: impl Fn(usize) -> usize) -> Result<Self, ErrorKind> {
        let (mut columns, trial) = (square(F::zero(), n)?, square(F::zero(), n)?);
        (0..n).for_each(|k| columns[k * n + axis(k)] = F::one());
        Ok(Self { n, columns, metric: Metric::new(n)?, trial, stretches: None })
    }

    /// The vectors, end to end.
    pub fn into_columns(self) -> Vec<F> {
        self.columns
    }

    pub fn metric(&mut self) -> &mut Metric {
        &mut self.metric
    }

    /// Whether every entry leaves room for the sums of a step.
    pub fn is_bounded(&self) -> bool {
        self.columns.iter().all(|entry| entry.abs() < F::ulps(1.0 / F::TINY))
    }

    /// Replaces each vector by what `map` makes of it, given the weights. An error changes nothing.
    pub fn map(
        &mut self,
        mut map: impl FnMut(&mut [F], &[f64]) -> Result<(), ErrorKind>,
    ) -> Result<(), ErrorKind> {
        self.trial.copy_from_slice(&self.columns);
        let weights = self.metric.weights();
        self.trial.chunks_exact_mut(self.n).try_for_each(|column| map(column, weights))?;
        if let Some(stretches) = &mut self.stretches {
            let lengths = orthonormalise(&mut self.trial, weights).ok_or(ErrorKind::Unstable)?;
            stretches.iter_mut().zip(lengths).for_each(|((_, sum), length)| *sum += length);
        }
        core::mem::swap(&mut self.columns, &mut self.trial);
        Ok(())
    }

    /// `v ← v + jump (normal · v)` for each vector.
    pub fn shear(&mut self, jump: &[F], normal: &[F]) {
        for column in self.columns.chunks_exact_mut(self.n) {
            let shift = column.iter().zip(normal).fold(F::zero(), |sum, (&v, &n)| sum + v * n);
            column.iter_mut().zip(jump).for_each(|(v, &jump)| *v = *v + jump * shift);
        }
        let mut column = vec![F::zero(); self.n];
        for (j, &normal) in normal.iter().enumerate().filter(|(_, normal)| **normal != F::zero()) {
            column.iter_mut().zip(jump).for_each(|(entry, &jump)| *entry = jump * normal);
            self.metric.add(j, &column);
        }
    }

    /// The logarithm of each vector's growth, largest first.
    ///
    /// The first k sum to the growth of a volume, in which the metrics on the way cancel. So only
    /// the last one counts, if the start is measured in it too.
    pub fn stretches(mut self) -> Result<Vec<f64>, ErrorKind> {
        self.metric.settle();
        let weights = self.metric.weights();
        let last = orthonormalise(&mut self.columns, weights).ok_or(ErrorKind::TangentOverflow)?;
        let sums = self.stretches.iter().flatten().zip(last);
        let mut growths: Vec<_> =
            sums.map(|(&(axis, sum), last)| sum + last - Real::ln(weights[axis])).collect();
        growths.sort_unstable_by(|a, b| b.total_cmp(a));
        Ok(growths)
    }
}

/// Modified Gram-Schmidt under `weights`. Returns the logarithm of each column's length, unless
/// one has vanished or overflowed.
fn orthonormalise<F: Element>(columns: &mut [F], weights: &[f64]) -> Option<Vec<f64>> {
    let (n, mut lengths) = (weights.len(), Vec::with_capacity(weights.len()));
    let weighted = |v: F, i: usize| v.into() * weights[i];
    let dot = |a: &[F], b: &[F]| (0..n).map(|i| weighted(a[i], i) * weighted(b[i], i)).sum::<f64>();
    for k in 0..n {
        let (done, rest) = columns.split_at_mut(k * n);
        let column = &mut rest[..n];
        let (mut size, mut log) = (Real::sqrt(dot(column, column)), 0.0);
        // A pass that cancels most of a column leaves its rounding, which a second removes.
        for _ in 0..2 {
            for earlier in done.chunks_exact(n) {
                let overlap = F::constant(dot(column, earlier));
                (0..n).for_each(|i| column[i] = column[i] - overlap * earlier[i]);
            }
            let length = Real::sqrt(dot(column, column));
            column.iter_mut().for_each(|value| *value = F::constant((*value).into() / length));
            log += Real::ln(length);
            if length > core::mem::replace(&mut size, 1.0) / 2.0 {
                break;
            }
        }
        lengths.push(Some(log).filter(|log| log.is_finite())?);
    }
    Some(lengths)
}

//! The tangent vectors that a run carries, and how much they have stretched.

use alloc::vec;
use alloc::vec::Vec;

use super::metric::Metric;
use super::zeros;
use crate::error::ErrorKind;
use crate::number::{Element, Real};

/// n tangent vectors, as the columns of a matrix that is held by rows.
pub struct Frame {
    n: usize,
    rows: Vec<f64>,
    metric: Metric,
    /// If the columns are kept orthonormal: the axis that each started on, and the sum of the
    /// logarithms of the lengths that it has been divided by. Otherwise empty.
    stretches: Vec<(usize, f64)>,
    /// A number for each column.
    products: Vec<f64>,
}

impl Frame {
    /// The identity matrix, to be carried as it is.
    pub fn identity(n: usize) -> Result<Self, ErrorKind> {
        Self::along(n, |k| k)
    }

    /// A frame that is made orthonormal after each step.
    pub fn orthonormal(n: usize, paired: bool) -> Result<Self, ErrorKind> {
        // In the order q₁ … qₙ, pₙ … p₁, Gram-Schmidt keeps a frame symplectic, so the rates pair up.
        let axis = |k| if paired && k >= n / 2 { n - 1 - (k - n / 2) } else { k };
        Ok(Self { stretches: (0..n).map(|k| (axis(k), 0.0)).collect(), ..Self::along(n, axis)? })
    }

    fn along(n: usize, axis: impl Fn(usize) -> usize) -> Result<Self, ErrorKind> {
        let (mut rows, metric) = (zeros(n, n)?, Metric::new(n)?);
        (0..n).for_each(|k| rows[axis(k) * n + k] = 1.0);
        Ok(Self { n, rows, metric, stretches: Vec::new(), products: vec![0.0; n] })
    }

    /// The matrix, and the weight of each row.
    pub fn parts(&mut self) -> (&mut [f64], &[f64]) {
        (&mut self.rows, self.metric.weights())
    }

    /// Shows the metric the `terms` of the Jacobian's integral over a step.
    pub fn survey(&mut self, terms: impl Iterator<Item = (usize, usize, f64)>) {
        terms.for_each(|term| self.metric.add(term));
        self.metric.refresh();
    }

    /// `v ← v + jump (normal · v)` for each vector.
    pub fn shear(&mut self, jump: &[f64], normal: &[f64]) {
        let n = self.n;
        for k in 0..n {
            let shift: f64 = (0..n).map(|j| normal[j] * self.rows[j * n + k]).sum();
            (0..n).for_each(|i| self.rows[i * n + k] += jump[i] * shift);
        }
        self.survey((0..n).flat_map(|i| (0..n).map(move |j| (i, j, jump[i] * normal[j]))));
    }

    /// Ends a step: makes the vectors orthonormal if they are kept so, and checks their range.
    pub fn tidy(&mut self) -> Result<(), ErrorKind> {
        let (n, weights) = (self.n, self.metric.weights());
        // Modified Gram-Schmidt.
        for (k, (_, stretch)) in self.stretches.iter_mut().enumerate() {
            let products = &mut self.products[k..];
            products.fill(0.0);
            for (row, weight) in self.rows.chunks_exact(n).zip(weights) {
                let own = row[k] * weight * weight;
                products.iter_mut().zip(&row[k..]).for_each(|(product, v)| *product += own * v);
            }
            let per_length = 1.0 / Real::sqrt(products[0]);
            *stretch -= Real::ln(per_length);
            for row in self.rows.chunks_exact_mut(n) {
                row[k] *= per_length;
                let own = row[k] * per_length;
                row[k + 1..]
                    .iter_mut()
                    .zip(&products[1..])
                    .for_each(|(v, product)| *v -= own * product);
            }
        }
        let bounded = self.rows.iter().all(|entry| entry.abs() < f64::MAX * f64::EPSILON);
        let measured = self.stretches.iter().all(|(_, stretch)| stretch.is_finite());
        if bounded && measured { Ok(()) } else { Err(ErrorKind::TangentOverflow) }
    }

    /// The vectors, end to end.
    pub fn columns<F: Element>(self) -> Result<Vec<F>, ErrorKind> {
        let (n, rows) = (self.n, &self.rows);
        let columns: Vec<_> = (0..n * n).map(|e| F::constant(rows[e % n * n + e / n])).collect();
        columns
            .iter()
            .all(|entry| entry.finite())
            .then_some(columns)
            .ok_or(ErrorKind::TangentOverflow)
    }

    /// The logarithm of each vector's growth, largest first.
    ///
    /// The first k sum to the growth of a volume, in which the metrics on the way cancel. So only
    /// the last one counts, if the start is measured in it too.
    pub fn growths(mut self) -> Result<Vec<f64>, ErrorKind> {
        self.metric.settle();
        self.tidy()?;
        let growth =
            |&(axis, stretch): &(usize, f64)| stretch - Real::ln(self.metric.weights()[axis]);
        let mut growths: Vec<_> = self.stretches.iter().map(growth).collect();
        growths.sort_unstable_by(|a, b| b.total_cmp(a));
        Ok(growths)
    }
}

//! A polynomial through one step.

use crate::number::{Element, Real};
use crate::storage::Storage;
use crate::vector::zeros;

/// The most Legendre coefficients of a path: one more than the largest S of HBVM.
pub const MAX_TERMS: usize = 17;

/// L₀(x), L₁(x), …, of which `terms` are computed.
#[inline(always)]
pub fn legendre<T: Real>(x: T, terms: usize) -> [T; MAX_TERMS] {
    /// (n − 1)/n.
    const LAG: [f64; MAX_TERMS] = {
        let (mut lag, mut n) = ([0.0; MAX_TERMS], 1);
        while n < MAX_TERMS {
            lag[n] = (n - 1) as f64 / n as f64;
            n += 1;
        }
        lag
    };
    let mut values = [T::constant(1.0); MAX_TERMS];
    values[1] = x;
    for n in 2..terms.min(MAX_TERMS) {
        // n Lₙ = (2n − 1) x Lₙ₋₁ − (n − 1) Lₙ₋₂
        values[n] =
            T::constant(1.0 + LAG[n]) * x * values[n - 1] - T::constant(LAG[n]) * values[n - 2];
    }
    values
}

/// The state along a step: its start, plus a Legendre series in x, which runs from −1 to 1.
#[derive(Clone)]
pub struct Path<F: Element, B: Storage> {
    start: B::Vector<F>,
    /// The coefficients of each component in turn.
    series: B::Rows<F, MAX_TERMS>,
    terms: usize,
}

impl<F: Element, B: Storage> Path<F, B> {
    /// A path of `len` components that stays at zero, with so many `terms` in each.
    pub fn new(len: usize, terms: usize) -> Self {
        Self { start: zeros(len), series: zeros(len * terms), terms }
    }

    /// One more than the degree.
    pub fn terms(&self) -> usize {
        self.terms
    }

    /// The state at the start.
    pub fn start(&self) -> &[F] {
        &self.start
    }

    /// Makes component `i` begin at `start`, and returns its coefficients to be written.
    #[inline(always)]
    pub fn component(&mut self, i: usize, start: F) -> &mut [F] {
        self.start[i] = start;
        &mut self.series[i * self.terms..][..self.terms]
    }

    /// The coefficients of component `i`.
    #[inline(always)]
    pub fn series(&self, i: usize) -> &[F] {
        &self.series[i * self.terms..][..self.terms]
    }

    /// Adds h times moment `j` of the rate to component `i`, once the lower ones are in.
    #[inline(always)]
    pub fn add_moment(&mut self, i: usize, j: usize, moment: F) {
        // (2j + 1) ∫ Lⱼ dc = (Lⱼ₊₁ − Lⱼ₋₁)/2, with L₋₁ = −L₀.
        let (series, half) = (self.component(i, self.start[i]), moment.times(0.5));
        series[j.saturating_sub(1)] = if j == 0 { half } else { series[j - 1] - half };
        series[j + 1] = half;
    }

    /// Makes the path stay at `y`.
    pub fn hold(&mut self, y: &[F]) {
        self.start.copy_from_slice(y);
        self.series.fill(F::zero());
    }

    /// Tilts the path to end on `y`, where the correction of the energy has moved the step's end.
    pub fn end_at(&mut self, y: &[F]) {
        for (i, series) in self.series.chunks_exact_mut(self.terms).take(y.len()).enumerate() {
            let change = series.iter().rev().fold(F::zero(), |sum, &term| sum + term);
            let half = ((y[i] - self.start[i]) - change).times(0.5);
            (series[0], series[1]) = (series[0] + half, series[1] + half);
        }
    }

    /// Writes the change of state from the start to the fraction `at` of the step.
    pub fn change(&self, at: f64, out: &mut [F]) {
        let basis = legendre(F::constant(2.0 * at - 1.0), self.terms);
        for (value, series) in out.iter_mut().zip(self.series.chunks_exact(self.terms)) {
            *value = (0..self.terms).rev().fold(F::zero(), |sum, n| sum + series[n] * basis[n]);
        }
    }

    /// Writes the state at the fraction `at` of the step.
    pub fn evaluate(&self, at: f64, out: &mut [F]) {
        self.change(at, out);
        for (value, &start) in out.iter_mut().zip(self.start.iter()) {
            *value = start + *value;
        }
    }
}

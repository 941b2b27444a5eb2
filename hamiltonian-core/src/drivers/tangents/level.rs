//! Keeps the energy of each tangent vector, ∇H · v, where H is conserved.
//!
//! In a close encounter a vector grows by many digits and shrinks again. An error in its energy
//! would stay, and shift the phase of all that follows.

use alloc::vec::Vec;

use super::frame::Frame;
use crate::model::Field;
use crate::number::{Element, Real};

/// A move of more than this many tolerances is no local error, but the noise of a flat H.
const LONGEST_MOVE: f64 = 16.0;

/// The energy of each vector at the start of a step.
pub struct Level<F> {
    tolerance: f64,
    gradient: Vec<F>,
    energies: Vec<f64>,
}

impl<F: Element> Level<F> {
    /// The level of a run from `y` whose steps have this `tolerance`.
    pub fn new(field: &dyn Field<F>, y: &[F], tolerance: f64) -> Self {
        let (mut gradient, energies) = (y.to_vec(), alloc::vec![0.0; y.len()]);
        field.gradient(F::zero(), y, &mut gradient);
        Self { tolerance: tolerance.max(64.0 * F::ULP), gradient, energies }
    }

    fn energy(&self, rows: &[f64], column: usize) -> f64 {
        let entries = rows[column..].iter().step_by(self.gradient.len());
        self.gradient.iter().zip(entries).map(|(&slope, entry)| slope.into() * entry).sum()
    }

    /// Notes the energies before a step.
    pub fn read(&mut self, frame: &mut Frame) {
        for column in 0..self.energies.len() {
            self.energies[column] = self.energy(frame.parts().0, column);
        }
    }

    /// Gives each vector its energy back after a step to `y`, by the same share of each entry.
    pub fn restore(&mut self, field: &dyn Field<F>, y: &[F], frame: &mut Frame) {
        field.gradient(F::zero(), y, &mut self.gradient);
        let (n, rows) = (y.len(), frame.parts().0);
        for column in 0..n {
            let term = |rows: &[f64], i: usize| self.gradient[i].into() * rows[i * n + column];
            let size: f64 = (0..n).map(|i| term(rows, i).abs()).sum();
            let share = (self.energy(rows, column) - self.energies[column]) / size;
            if share.abs() <= LONGEST_MOVE * self.tolerance {
                for i in 0..n {
                    rows[i * n + column] *= 1.0 - share * Real::sign(term(rows, i));
                }
            }
        }
    }
}

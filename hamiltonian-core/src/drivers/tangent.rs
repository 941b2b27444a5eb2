//! Tangent dynamics: the state transition matrix and the Lyapunov spectrum.

use alloc::vec::Vec;
use core::marker::PhantomData;

use nalgebra::{SMatrix, SVector};

use super::variational::Variational;
use crate::clock::Clock;
use crate::error::Error;
use crate::method::{Method, Path};
use crate::number::{Number, Real};
use crate::stepper::Stepper;
use crate::system::Hamiltonian;

impl<S: Hamiltonian<N>, M: Method, const N: usize> Stepper<S, M, N> {
    /// Advances to `t` and returns ∂y(t)/∂y(now), at the method's order.
    ///
    /// The state follows the same trajectory as under [`advance_to`](Self::advance_to). This
    /// takes at most 256 components.
    ///
    /// # Errors
    /// As for [`advance_to`](Self::advance_to), or if the matrix overflows.
    pub fn transition_matrix(&mut self, t: f64) -> Result<SMatrix<S::Scalar, N, N>, Error> {
        let mut columns = unit_columns(|k| k);
        self.carry_tangents(t, &mut columns, |_, _| {})?;
        Ok(SMatrix::from_column_slice(columns.as_flattened()))
    }

    /// Advances to `t` and returns the mean rates at which nearby trajectories have separated on
    /// the way, largest first. They tend to the Lyapunov exponents, as 1/t or slower.
    ///
    /// An empty span gives zeros. This takes at most 256 components.
    ///
    /// # Errors
    /// As for [`advance_to`](Self::advance_to).
    pub fn lyapunov_spectrum(&mut self, t: f64) -> Result<SVector<S::Scalar, N>, Error> {
        // In the order q₁ … qₙ, pₙ … p₁, Gram-Schmidt keeps the frame symplectic, so the rates pair up.
        let order = |k| if k < N / 2 { k } else { N - 1 - (k - N / 2) };
        let mut columns = unit_columns(order);
        let (start, mut stretch, mut first) = (self.time(), [0.0; N], true);
        let mut metric = [S::Scalar::one(); N];
        self.carry_tangents(t, &mut columns, |stepper, columns| {
            balance(&stepper.orbit.gauge.peak, &mut metric);
            if core::mem::take(&mut first) {
                (0..N).for_each(|k| stretch[k] = -Real::ln(metric[order(k)].into()));
            }
            orthonormalise(columns, &metric, &mut stretch);
        })?;
        stretch.sort_unstable_by(|a, b| b.total_cmp(a));
        let span = (t - start).abs();
        Ok(SVector::from_fn(|k, _| Real::constant(if first { 0.0 } else { stretch[k] / span })))
    }

    /// Advances to `target` and maps `columns` along, calling `after_step` after each step.
    fn carry_tangents(
        &mut self,
        target: f64,
        columns: &mut [[S::Scalar; N]],
        mut after_step: impl FnMut(&Self, &mut [[S::Scalar; N]]),
    ) -> Result<(), Error> {
        const { assert!(N <= 256, "tangent dynamics take at most 256 components") };
        self.check_target(target)?;
        let mut path = Path::new();
        let mut tangent =
            Stepper::blank(Variational::<S, M>(PhantomData), self.method.variational(), self.clock);
        // At an equilibrium the state sets no limit to adaptive steps, so the tangents do.
        let led_by_tangents = self.orbit.resting && self.method.tolerance().is_some();
        let mut limit = self.clock.step.abs().min(1e-6 * (target - self.time()).abs());
        loop {
            if led_by_tangents && limit > 0.0 {
                self.clock.step = limit.copysign(self.clock.step);
            }
            limit = f64::MAX;
            let t = self.time();
            let Some(h) = self.step_towards(target)? else { break };
            self.trace(t, h, &mut path);
            tangent.orbit.constants.describe(t, h, &path, self.orbit.constants.as_ref());
            for column in &mut *columns {
                *tangent.orbit.y_mut() = *column;
                tangent.clock = Clock::new(0.0, h);
                let begun = tangent.begin(0.0);
                // This system depends on time without saying so, so a zero gradient is no equilibrium.
                tangent.orbit.resting = false;
                let stepped = begun.and_then(|()| tangent.run_to(h));
                stepped.map_err(|error| self.clock.error(error.kind()))?;
                *column = *tangent.orbit.y();
                limit = limit.min(tangent.clock.step.abs());
            }
            after_step(self, columns);
        }
        self.clock.arrive(target);
        Ok(())
    }
}

/// Column k is the unit vector along `axis(k)`.
fn unit_columns<F: Number, const N: usize>(axis: impl Fn(usize) -> usize) -> Vec<[F; N]> {
    let mut columns = alloc::vec![[F::zero(); N]; N];
    (0..N).for_each(|k| columns[k][axis(k)] = F::one());
    columns
}

/// Weights that give each coordinate and its momentum the same unit and keep areas.
fn balance<F: Number<Mask = bool>, const N: usize>(peak: &[F; N], metric: &mut [F; N]) {
    for q in 0..N / 2 {
        let weight = peak[q + N / 2].sqrt() / peak[q].sqrt();
        if weight.finite() && F::zero().below(weight) {
            (metric[q], metric[q + N / 2]) = (weight, F::one() / weight);
        }
    }
}

/// Modified Gram-Schmidt under `metric`. Adds the logarithm of each column's length to `stretch`.
fn orthonormalise<F: Number + Into<f64>, const N: usize>(
    columns: &mut [[F; N]],
    metric: &[F; N],
    stretch: &mut [f64; N],
) {
    let dot = |a: &[F; N], b: &[F; N]| {
        (0..N).fold(F::zero(), |sum, i| sum + (a[i] * metric[i]) * (b[i] * metric[i]))
    };
    for k in 0..N {
        let (done, rest) = columns.split_at_mut(k);
        let column = &mut rest[0];
        for earlier in &*done {
            let overlap = dot(column, earlier);
            (0..N).for_each(|i| column[i] = column[i] - overlap * earlier[i]);
        }
        let length = dot(column, column).sqrt();
        column.iter_mut().for_each(|value| *value = *value / length);
        stretch[k] += Real::ln(length.into());
    }
}

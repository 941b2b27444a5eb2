//! What the start of a step fixes: how each unknown moves the state.
//!
//! With a constant mass the velocities follow from the forces in closed form. That halves the
//! unknowns and squares the rate of convergence: the *reduced* form, whose unknown is ∂H/∂q.

use super::cells::combine;
use super::tableau::{Rule, Tableau};
use crate::flow::canonical::{Mass, conjugate, halves};
use crate::number::{Element, Layout, Number, Spread, WIDTH};
use crate::orbit::{Orbit, Span};
use crate::storage::Storage;
use crate::vector::{cut, zeros};

/// The shape of a step's equation. Hot code passes it as a constant, so that its loops unroll.
#[derive(Clone, Copy)]
pub struct Form {
    pub tableau: &'static Tableau,
    pub stages: usize,
    pub reduced: bool,
}

impl Form {
    /// The form for the layout `L`, which may know the stages where the tableau is no constant.
    #[inline(always)]
    pub fn new<T: Number, L: Layout<T>>(tableau: &'static Tableau, reduced: bool) -> Self {
        Self { tableau, stages: L::STAGES.unwrap_or(tableau.stages), reduced }
    }

    /// How many of `n` components have unknowns.
    #[inline(always)]
    pub fn unknowns(self, n: usize) -> usize {
        if self.reduced { n / 2 } else { n }
    }
}

/// Unknown i moves component i to `origin + c drift + gain × integral`, for c from 0 to 1.
#[derive(Clone)]
pub struct Frame<T: Number, B: Storage> {
    t: T,
    h: T,
    origin: B::Vector<T>,
    drift: B::Vector<T>,
    gain: B::Vector<T>,
    /// The size of a unit change of each unknown.
    sensitivity: B::Vector<T>,
}

impl<T: Number, B: Storage> Frame<T, B> {
    pub fn new(len: usize) -> Self {
        let (t, h) = (T::zero(), T::zero());
        Self {
            t,
            h,
            origin: zeros(len),
            drift: zeros(len),
            gain: zeros(len),
            sensitivity: zeros(len),
        }
    }

    #[inline(always)]
    pub fn step(&self) -> T {
        self.h
    }

    #[inline(always)]
    pub fn sensitivity(&self) -> &[T] {
        &self.sensitivity
    }

    /// Sets up the step `span` from `orbit`, in the reduced form if a `mass` is given.
    #[inline(always)]
    pub fn prepare(&mut self, mass: Option<Mass<'_, T>>, orbit: &Orbit<T, B>, span: Span<T>) {
        let h = span.h;
        (self.t, self.h) = (span.t, h);
        let Some(mass) = mass else {
            self.origin.copy_from_slice(orbit.y());
            return self.gain.fill(h);
        };
        let (q, p) = halves(orbit.y());
        cut!(q.len(); carry = orbit.carry(), inverse = mass.inverse, offset = mass.offset;
            mut origin = self.origin, drift = self.drift, gain = self.gain);
        for i in 0..q.len() {
            (origin[i], gain[i]) = (q[i] + carry[i], -h * (h * inverse[i]));
            drift[i] = h * (inverse[i] * p[i] + offset[i]);
        }
    }

    /// Measures changes of the unknowns by the `weight` of each component.
    #[inline(always)]
    pub fn weigh(&mut self, form: Form, weight: &[T]) {
        let (n, h) = (weight.len(), self.h.abs());
        cut!(form.unknowns(n); gain = self.gain; mut sensitivity = self.sensitivity);
        for i in 0..gain.len() {
            let mut factor = gain[i].abs() * weight[i];
            if form.reduced {
                factor = factor.times(0.5).larger(h * weight[conjugate(i, n)]);
            }
            // A component that stays zero has a huge weight, and 0 × ∞ would spoil the norm.
            sensitivity[i] = factor.smaller(T::constant(1.0 / T::Scalar::TINY));
        }
    }

    /// Writes σ at the group of `rule` that starts at `node`, and returns the times there.
    #[inline(always)]
    pub fn place<A: Spread<T>>(
        &self,
        form: Form,
        (rule, node): (&Rule, usize),
        unknowns: &[A::Cell],
        stage: &mut [A::Cell],
    ) -> A::Cell {
        let stages = if A::COUNT == 1 { form.stages } else { rule.terms };
        let (n, block) = (stage.len(), node / WIDTH);
        let matrix = if form.reduced { rule.double_integral } else { rule.integral };
        let (matrix, c) =
            (&matrix[block * stages..][..stages], A::coefficients(&rule.c[block], node));
        cut!(form.unknowns(n); origin = self.origin, drift = self.drift, gain = self.gain; mut stage = stage);
        let unknowns = &unknowns[..stages.div_ceil(A::COUNT) * n];
        for i in 0..stage.len() {
            let integral = combine::<T, A>(
                matrix,
                node,
                #[inline(always)]
                |group| &unknowns[group * n..][..origin.len()][i],
            );
            let gain = A::lift(gain[i]);
            stage[i] = A::cell(if form.reduced {
                A::lift(origin[i]) + A::mul_add(gain, integral, c * A::lift(drift[i]))
            } else {
                A::mul_add(gain, integral, A::lift(origin[i]))
            });
        }
        A::cell(A::mul_add(c, A::lift(self.h), A::lift(self.t)))
    }

    /// Calls `write(i, value)` with h times moment `j` of the rate of each component i, given
    /// `moment(unknown, number)`. Free flight is left out unless it is `drifting`.
    #[inline(always)]
    pub fn scaled_moments(
        &self,
        form: Form,
        (j, drifting): (usize, bool),
        moment: impl Fn(usize, usize) -> T,
        mut write: impl FnMut(usize, T),
    ) {
        let (n, last) = (self.gain.len(), form.stages - 1);
        cut!(form.unknowns(n); gain = self.gain, drift = self.drift);
        for i in 0..gain.len() {
            let own = if j <= last { self.h * moment(i, j) } else { T::zero() };
            if !form.reduced {
                write(i, own);
                continue;
            }
            // The coefficient of Lⱼ in an integral is (mⱼ₋₁ − mⱼ₊₁)/2, with m₋₁ = m₀.
            let mut difference = moment(i, j.saturating_sub(1));
            if j < last {
                difference = difference - moment(i, j + 1);
            }
            let velocity = gain[i] * difference.times(1.0 / (4 * j + 2) as f64);
            write(i, if j == 0 && drifting { drift[i] + velocity } else { velocity });
            write(conjugate(i, n), -own);
        }
    }
}

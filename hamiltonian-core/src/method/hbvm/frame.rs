//! What the start of a step fixes: how each unknown moves the state.
//!
//! With a constant mass the velocities follow from the forces in closed form. That halves the
//! unknowns and squares the rate of convergence: the *reduced* form, whose unknown is ∂H/∂q.

use super::cells::combine;
use super::tableau::{Rule, Tableau};
use crate::flow::canonical::{Mass, halves};
use crate::layout::Layout;
use crate::number::{Element, Number, Spread, WIDTH};
use crate::orbit::{Orbit, Span};
use crate::storage::Storage;
use crate::threads::inlined_if_short;
use crate::vector::{cut, zeros};

/// The shape of a step's equation. Hot code passes it as a constant, so that its loops unroll and
/// the code for other shapes is dropped.
#[derive(Clone, Copy)]
pub struct Form {
    pub tableau: &'static Tableau,
    pub stages: usize,
    /// The rule that a solve starts on, and the number of its nodes.
    pub first: &'static Rule,
    pub nodes: usize,
    /// Whether the unknowns are the rates at those nodes, rather than the moments.
    pub nodal: bool,
    /// Whether the rate is J ∇H, and whether the mass is constant too.
    pub canonical: bool,
    pub reduced: bool,
}

impl Form {
    /// The form for the layout `L`, which may know the stages where the tableau is no constant.
    #[inline(always)]
    pub fn new<T: Number, L: Layout<T>>(
        tableau: &'static Tableau,
        canonical: bool,
        reduced: bool,
    ) -> Self {
        let (first, stages, nodes) = match L::STAGES {
            Some(stages) => (&tableau.collocation, stages, stages),
            None => (&tableau.nodal, tableau.stages, tableau.nodal.count),
        };
        Self { tableau, stages, first, nodes, nodal: false, canonical, reduced }
    }

    /// The unknowns of each component.
    #[inline(always)]
    pub fn terms(self) -> usize {
        if self.nodal { self.nodes } else { self.stages }
    }
}

/// Unknown i moves component i to `origin + c drift + gain × integral`, for c from 0 to 1.
#[derive(Clone)]
pub struct Frame<T: Number, B: Storage> {
    /// The length of the state.
    len: usize,
    t: T,
    h: T,
    origin: B::Vector<T>,
    drift: B::Vector<T>,
    gain: B::Vector<T>,
    /// The size of a unit change of each unknown.
    sensitivity: B::Vector<T>,
}

impl<T: Number, B: Storage> Frame<T, B> {
    /// The frame of a state of `len` components, with room for `width` unknowns.
    pub fn new(len: usize, width: usize) -> Self {
        let [origin, drift, gain, sensitivity] = [(); 4].map(|()| zeros(width));
        Self { len, t: T::zero(), h: T::zero(), origin, drift, gain, sensitivity }
    }

    /// The number of components with unknowns.
    #[inline(always)]
    pub fn unknowns(&self, form: Form) -> usize {
        let len = B::LEN.unwrap_or(self.len);
        if form.reduced { len / 2 } else { len }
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
        let (count, h) = (self.unknowns(form), self.h.abs());
        cut!(count; gain = self.gain, own = weight, partner = weight[weight.len() - count..]; mut sensitivity = self.sensitivity);
        for i in 0..gain.len() {
            let mut factor = gain[i].abs() * own[i];
            if form.reduced {
                factor = factor.times(0.5).larger(h * partner[i]);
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
        let stages = form.terms();
        let (n, block) = (stage.len(), node / WIDTH);
        let matrix = if form.reduced { rule.double_integral } else { rule.integral };
        let (matrix, c) =
            (&matrix[block * stages..][..stages], A::coefficients(&rule.c[block], node));
        let unknowns = &unknowns[..stages.div_ceil(A::COUNT) * n];
        inlined_if_short::<B, A::Isa, _>(
            &mut stage[..self.unknowns(form)],
            #[inline(always)]
            move |start, stage| {
                cut!(stage.len(); origin = self.origin[start..], drift = self.drift[start..], gain = self.gain[start..]);
                for i in 0..stage.len() {
                    let integral = combine::<T, A>(
                        matrix,
                        node,
                        #[inline(always)]
                        |group| &unknowns[group * n + start..][..origin.len()][i],
                    );
                    let gain = A::lift(gain[i]);
                    stage[i] = A::cell(if form.reduced {
                        A::lift(origin[i]) + A::mul_add(gain, integral, c * A::lift(drift[i]))
                    } else {
                        A::mul_add(gain, integral, A::lift(origin[i]))
                    });
                }
            },
        );
        A::cell(A::mul_add(c, A::lift(self.h), A::lift(self.t)))
    }

    /// Calls `write(i, value)` with h times moment `j` of the rate of each component i, given the
    /// `row` that holds a moment, and its value at an unknown. Free flight counts if `drifting`.
    #[inline(always)]
    pub fn scaled_moments<R: Copy>(
        &self,
        form: Form,
        (j, drifting): (usize, bool),
        (row, value): (impl Fn(usize) -> R, impl Fn(R, usize, usize) -> T),
        mut write: impl FnMut(usize, T),
    ) {
        let (count, last, h) = (self.unknowns(form), form.stages - 1, self.h);
        let (before, after) = (j.saturating_sub(1), (j + 1).min(last));
        let (own, lower, upper) = (row(j.min(last)), row(before), row(after));
        let h = if j <= last { h } else { T::zero() };
        if !form.reduced {
            for i in 0..count {
                write(i, h * value(own, j, i));
            }
            return;
        }
        cut!(count; gain = self.gain, drift = self.drift);
        for i in 0..count {
            // The coefficient of Lⱼ in an integral is (mⱼ₋₁ − mⱼ₊₁)/2, with m₋₁ = m₀.
            let mut difference = value(lower, before, i);
            if j < last {
                difference = difference - value(upper, after, i);
            }
            let velocity = gain[i] * difference.times(1.0 / (4 * j + 2) as f64);
            write(i, if j == 0 && drifting { drift[i] + velocity } else { velocity });
        }
        for i in 0..count {
            write(count + i, -h * value(own, j, i));
        }
    }
}

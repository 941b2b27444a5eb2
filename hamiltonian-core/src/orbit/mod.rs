//! The part of a run that every method shares: the state, its scales and its energy balance.

mod balance;
mod convergence;
mod scales;
mod spectrum;

pub use balance::{Audit, Correction, Excess};
pub use convergence::Convergence;
pub use scales::{Scales, extent, per_size};
pub use spectrum::{Spectrum, Weights};

use crate::error::ErrorKind;
use crate::model::Field;
use crate::number::{Element, Isa, Mask, Number};
use crate::record::Record;
use crate::stats::Stats;
use crate::storage::Storage;
use crate::strip::strips;
use crate::vector::{all_finite, cut, zeros};

use balance::Balance;

/// A step to take, for the lanes in `active`.
#[derive(Clone, Copy)]
pub struct Span<T: Number> {
    /// The time at its start.
    pub t: T,
    /// Its size.
    pub h: T,
    /// The lanes that take it.
    pub active: T::Mask,
}

impl<T: Number> Span<T> {
    /// The step `h` from time `t`, for every lane.
    #[inline(always)]
    pub fn at(t: f64, h: f64) -> Self {
        Self { t: T::constant(t), h: T::constant(h), active: T::Mask::ALL }
    }

    /// The same step for other lanes.
    #[inline(always)]
    pub fn only(self, active: T::Mask) -> Self {
        Self { active, ..self }
    }
}

/// What a solver makes of a step.
pub struct Solution<'a, T> {
    /// The change of state. The correction of the energy adds to it.
    pub increment: &'a mut [T],
    /// The energy that forces and the time-dependence of H put in.
    pub work: T,
    /// How well the solver knows the increment, in the norm of the [`Scales`].
    pub noise: T,
}

/// Two vectors of working space, which hold nothing between calls on the orbit.
type Spare<'a, T, B> = [&'a mut <B as Storage>::Vector<T>; 2];

/// One trajectory in each lane of `T`.
#[derive(Clone)]
pub struct Orbit<T: Number, B: Storage> {
    state: B::State<T>,
    /// What rounding has dropped from the state.
    carry: B::Vector<T>,
    /// The lanes that started exactly at an equilibrium. They are not stepped, since a fused
    /// multiply-add could find a force there that `Hamiltonian::gradient` does not.
    resting: T::Mask,
    scales: Scales<T, B>,
    balance: Balance<T, B>,
    /// The values that the declared invariants keep, and their number.
    invariants: B::Rows<T, 2>,
    invariant_count: usize,
    /// Work done for all lanes together.
    stats: Stats,
    /// Why a lane last failed.
    failure: ErrorKind,
}

impl<T: Number, B: Storage> Orbit<T, B> {
    /// An orbit of `len` zeros, for [`Self::begin`] to start.
    #[inline(never)]
    pub fn new(len: usize) -> Self {
        Self {
            state: zeros(len),
            carry: zeros(len),
            resting: T::Mask::NONE,
            scales: Scales::new(len),
            balance: Balance::new(len),
            invariants: zeros(0),
            invariant_count: 0,
            stats: Stats::default(),
            failure: ErrorKind::NoConvergence,
        }
    }

    /// Makes room for `count` invariants. [`Self::begin`] does so too.
    pub fn expect_invariants(&mut self, count: usize) {
        if count != self.invariant_count {
            (self.invariants, self.invariant_count) = (zeros(count), count);
        }
    }

    /// Becomes a copy of `other`, which has the same length, without allocating.
    pub fn copy_from(&mut self, other: &Self) {
        self.state.copy_from_slice(&other.state);
        self.carry.copy_from_slice(&other.carry);
        self.scales.copy_from(&other.scales);
        self.balance.copy_from(&other.balance);
        if other.invariant_count > 0 {
            self.expect_invariants(other.invariant_count);
            self.invariants.copy_from_slice(&other.invariants);
        }
        (self.resting, self.stats) = (other.resting, other.stats);
    }

    /// The state as it is stored.
    #[inline(always)]
    pub fn state(&self) -> &B::State<T> {
        &self.state
    }

    /// The state's components.
    #[inline(always)]
    pub fn y(&self) -> &[T] {
        &self.state
    }

    /// What rounding has dropped from the state.
    #[inline(always)]
    pub fn carry(&self) -> &[T] {
        &self.carry
    }

    /// The lanes that are at an equilibrium.
    #[inline(always)]
    pub fn resting(&self) -> T::Mask {
        self.resting
    }

    /// The size of each component.
    #[inline(always)]
    pub fn scales(&self) -> &Scales<T, B> {
        &self.scales
    }

    /// The work counters.
    #[inline(always)]
    pub fn counters(&mut self) -> &mut Stats {
        &mut self.stats
    }

    /// The steps taken.
    #[inline(always)]
    pub fn steps(&self) -> u64 {
        self.stats.steps
    }

    /// The work counters, with the extremes of the first lane.
    pub fn stats(&self) -> Stats {
        let [max_energy_defect, max_correction] = self.balance.extremes().map(|x| x.lane(0).into());
        Stats { max_energy_defect, max_correction, ..self.stats }
    }

    /// Takes over the counters and extremes of a run that this one continues.
    pub fn inherit_stats(&mut self, earlier: &Self) {
        self.stats = earlier.stats;
        self.balance.inherit_extremes(&earlier.balance);
    }

    /// The energy that has been put in since the start.
    pub fn work(&self) -> T {
        self.balance.work()
    }

    /// H − H₀ − work.
    pub fn energy_error(&self, field: &dyn Field<T>, t: T) -> T {
        self.balance.error(field.energy(t, self.y()))
    }

    /// Why a lane last failed.
    pub fn failure(&self) -> ErrorKind {
        self.failure
    }

    /// Records why the lanes of `mask` failed, if there are any.
    #[inline(always)]
    pub fn fail(&mut self, mask: T::Mask, kind: ErrorKind) {
        if mask.any() {
            self.failure = kind;
        }
    }

    /// Starts the trajectories of `lanes` afresh at time `t`: from `y`, or from their states.
    /// Returns those that can start there, and leaves the others as they were. If the system is
    /// `familiar`, a state near the last keeps its scales, which cost several steps to measure.
    #[inline(always)]
    pub fn begin(
        &mut self,
        field: &mut dyn Field<T>,
        t: T,
        (y, familiar): (Option<&[T]>, bool),
        lanes: T::Mask,
    ) -> T::Mask {
        let start = y.unwrap_or(&self.state);
        let (energy, finite) = (field.energy(t, start), all_finite(start));
        let [defined, resting] = self.balance.survey(field, t, start);
        let mut defined = defined & energy.finite();
        let obstacle = field.restraints().and_then(|restraints| restraints.obstacle(t, start));
        self.fail(lanes & !defined, field.not_finite());
        if let Some(kind) = obstacle {
            (self.failure, defined) = (kind, T::Mask::NONE);
        }
        self.fail(lanes & !finite, ErrorKind::NonFiniteState);
        let lanes = lanes & finite & defined;
        let mut kept = T::Mask::NONE;
        if familiar {
            kept = self.scales.survive(lanes, &self.state, y.unwrap_or(&self.state));
        }
        if (lanes & !kept).any() {
            self.scales.clear(lanes & !kept);
        }
        for (component, &value) in self.state.iter_mut().zip(y.unwrap_or_default()) {
            component.update(lanes, value);
        }
        for carry in self.carry.iter_mut() {
            carry.update(lanes, T::zero());
        }
        self.resting = (self.resting & !lanes) | (resting & lanes);
        self.balance.open(energy, lanes);
        if let Some(restraints) = field.restraints().filter(|_| lanes.any()) {
            self.expect_invariants(restraints.invariant_count());
            let values = &mut self.invariants[..self.invariant_count];
            restraints.read_invariants(t, &self.state, values);
        }
        lanes
    }

    /// Finds out again whether a restored run is at an equilibrium.
    #[cfg(feature = "serde")]
    pub fn resume(&mut self, field: &mut dyn Field<T>, t: T) {
        self.resting = self.balance.survey(field, t, &self.state)[1];
    }

    /// Discards whatever a failed solve has made of the weights.
    #[cold]
    pub fn rescale_at_rest(&mut self, field: &mut dyn Field<T>, span: Span<T>) {
        self.rescale(field, span, None, span.h.abs(), T::Mask::NONE);
    }

    /// [`Scales::measure`] for a step from the present state.
    #[inline(always)]
    fn rescale(
        &mut self,
        field: &mut dyn Field<T>,
        span: Span<T>,
        increment: Option<&[T]>,
        horizon: T,
        stuck: T::Mask,
    ) {
        let step = (&*self.state, increment);
        self.scales.measure(field, span, step, horizon, stuck, self.balance.spare());
    }

    /// Measures the weights anew if the solved step by `increment` has outgrown them: an estimate of
    /// its error has to know how much of that is noise.
    #[inline(always)]
    pub fn rescale_if_outgrown(
        &mut self,
        field: &mut dyn Field<T>,
        span: Span<T>,
        increment: &[T],
        horizon: T,
    ) {
        let lanes = span.active & self.scales.book_growth(&self.state, increment);
        if lanes.any() {
            self.rescale(field, span.only(lanes), Some(increment), horizon, T::Mask::NONE);
        }
    }

    /// Learns the scales from a step by `increment` that is real, but too inexact to be taken.
    /// A component that starts from zero would otherwise be held to a tolerance of nothing.
    pub fn foresee(&mut self, increment: &[T]) {
        self.scales.foresee(&self.state, increment);
    }

    /// Takes the step to `solution` in the lanes that pass `audit`, and returns those.
    ///
    /// `energy` evaluates H, so that a method can inline its kernel.
    #[inline(always)]
    pub fn commit<I: Isa, F: Field<T> + ?Sized>(
        &mut self,
        field: &mut F,
        span: Span<T>,
        mut solution: Solution<'_, T>,
        audit: Audit,
        energy: impl FnOnce(&F, T, &[T]) -> T,
    ) -> T::Mask {
        let (y, carry, scales) = (&*self.state, &*self.carry, &self.scales);
        let invariants = &self.invariants[..self.invariant_count];
        let step = balance::Step { span, y, carry, scales, invariants };
        let verdict = self.balance.audit::<I, F>(field, &step, &mut solution, audit, energy);
        self.fail(span.active & !verdict.passed, verdict.failure);
        let passed = verdict.passed;
        if !passed.any() {
            return passed;
        }
        let fading = field.structure().mechanics.driven;
        self.scales.follow::<I>(span.only(passed), &self.state, solution.increment, fading);
        strips!(at in self.state.len(); change = solution.increment; mut [y, carry] = [&mut *self.state, &mut *self.carry] => {
            let increment = at.of(change) + at.of(carry);
            let moved = at.of(y) + increment;
            at.update(carry, passed, increment - (moved - at.of(y)));
            at.update(y, passed, moved);
        });
        if fading {
            cut!(self.state.len(); change = solution.increment; mut y = self.state, carry = self.carry);
            // A decay would end in a cycle of subnormal numbers, which are slow and mean nothing.
            let faint = T::constant(T::Scalar::TINY) / T::ulps(1.0).sqrt();
            for i in 0..y.len() {
                let gone = passed & (y[i].abs() + change[i].abs()).below(faint);
                y[i].update(gone, T::zero());
                carry[i].update(gone, T::zero());
            }
        }
        self.stats.steps += 1;
        self.stats.uncorrected_steps += u64::from(verdict.uncorrected);
        passed
    }

    /// Shows `record` all that a checkpoint holds, but the counters.
    pub fn visit(&mut self, record: &mut dyn Record<T>) {
        record.defining("state", &mut self.state);
        record.defining("carry", &mut self.carry);
        self.scales.visit(record);
        self.balance.visit(record);
        if self.invariant_count > 0 {
            record.defining("invariants", &mut self.invariants[..self.invariant_count]);
        }
    }
}

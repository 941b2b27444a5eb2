//! The part of a run that every method shares: the state, its scales and its energy level.

mod audit;
mod convergence;
mod gauge;
mod spectrum;

use nalgebra::{ArrayStorage, SVector};

use crate::error::ErrorKind;
use crate::kernels::Kernels;
use crate::number::{Isa, Mask, Number, Plain, Tracked, WIDTH};
use crate::stats::Stats;
use crate::storage::{Buffer, Storage};
use crate::vector::{Vector, all_finite, zeros};

pub use audit::{Audit, Ledger};
pub use convergence::{Convergence, Verdict};
pub use gauge::Gauge;

/// By how much an adaptive step grows at an equilibrium.
pub const RESTING_GROWTH: f64 = 3.0;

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

/// Vectors that hold nothing between calls.
#[derive(Clone)]
pub struct Scratch<B: Storage, T: Number, const N: usize> {
    pub plain: [Vector<B, T, N>; 4],
    tracked: [Vector<B, Tracked<T>, N>; 2],
}

/// One trajectory in each lane of `T`.
pub struct Orbit<S: Kernels<N>, T: Number, const N: usize> {
    /// What `Parameters::prepare` wrote.
    pub constants: S::Constants<T>,
    /// The state, as the one element of an array that may be on the heap.
    pub state: Vector<S::Storage, SVector<T, N>, 1>,
    /// What rounding has dropped from the state.
    pub carry: Vector<S::Storage, T, N>,
    /// The change of state in the step under way, or in the last one.
    pub increment: Vector<S::Storage, T, N>,
    /// ∫ ∂H/∂t dt over that step.
    pub work_increment: T,
    /// With a constant mass matrix, the diagonal of its inverse, at the momenta's places.
    pub inverse_mass: Vector<S::Storage, T, N>,
    /// The lanes that started exactly at an equilibrium. They are not stepped, since a fused
    /// multiply-add could find a force there that `Hamiltonian::gradient` does not.
    pub resting: T::Mask,
    /// The size of each component.
    pub gauge: Gauge<S::Storage, T, N>,
    /// The energy balance.
    pub ledger: Ledger<T>,
    /// Work done for all lanes together.
    pub stats: Stats,
    /// Why each lane last failed.
    pub failures: [ErrorKind; WIDTH],
    /// Free for any caller's use.
    pub scratch: Scratch<S::Storage, T, N>,
}

impl<S: Kernels<N>, T: Number, const N: usize> Clone for Orbit<S, T, N> {
    fn clone(&self) -> Self {
        let mut copy = Self::new();
        copy.clone_from(self);
        copy
    }

    /// Does not allocate.
    fn clone_from(&mut self, other: &Self) {
        self.constants.as_mut().copy_from_slice(other.constants.as_ref());
        self.state.copy_from_slice(&other.state[..]);
        self.carry.copy_from_slice(&other.carry[..]);
        self.increment.copy_from_slice(&other.increment[..]);
        self.work_increment = other.work_increment;
        self.inverse_mass.copy_from_slice(&other.inverse_mass[..]);
        self.gauge.copy_from(&other.gauge);
        self.resting = other.resting;
        self.ledger = other.ledger;
        self.stats = other.stats;
    }
}

impl<S: Kernels<N>, T: Number, const N: usize> Orbit<S, T, N> {
    /// Whether H depends on time.
    pub const FORCED: bool = S::STRUCTURE.time.is_some();

    /// An orbit of zeros. Set the constants and the state, then call [`Self::begin`].
    #[inline(never)]
    pub fn new() -> Self {
        let tracked = || Buffer::filled(Tracked::exact(T::zero()));
        Self {
            constants: zeros(),
            state: Buffer::filled(SVector::from_data(ArrayStorage([[T::zero(); N]]))),
            carry: zeros(),
            increment: zeros(),
            work_increment: T::zero(),
            inverse_mass: zeros(),
            resting: T::Mask::NONE,
            gauge: Gauge::new(),
            ledger: Ledger::at(T::zero()),
            stats: Stats::default(),
            failures: [ErrorKind::NoConvergence; WIDTH],
            scratch: Scratch {
                plain: [zeros(), zeros(), zeros(), zeros()],
                tracked: [tracked(), tracked()],
            },
        }
    }

    /// The state.
    #[inline(always)]
    pub fn vector(&self) -> &SVector<T, N> {
        &self.state[0]
    }

    /// The state's components.
    #[inline(always)]
    pub fn y(&self) -> &[T; N] {
        &self.state[0].data.0[0]
    }

    /// The state's components, to be followed by [`Self::begin`].
    #[inline(always)]
    pub fn y_mut(&mut self) -> &mut [T; N] {
        &mut self.state[0].data.0[0]
    }

    /// Records why the lanes of `mask` failed.
    #[inline]
    pub fn fail(&mut self, mask: T::Mask, kind: ErrorKind) {
        for lane in 0..T::LANES {
            if mask.has(lane) {
                self.failures[lane] = kind;
            }
        }
    }

    /// What a NaN or an infinity means, given finite arguments.
    pub const NOT_FINITE: ErrorKind = match S::STRUCTURE.exact_degree {
        Some(_) => ErrorKind::BlowUp,
        None => ErrorKind::OutsideDomain,
    };

    /// H at the state, less its constant part.
    pub fn energy(&self, t: T) -> T {
        Self::energy_at(self.constants.as_ref(), t, self.y())
    }

    fn energy_at(constants: &[T], t: T, y: &[T; N]) -> T {
        T::Isa::run(
            #[inline(always)]
            || S::energy_kernel::<Plain<T>>(constants, t, y),
        )
    }

    /// ∇H at any point, for code that is not hot.
    pub fn gradient_at(constants: &[T], t: T, y: &[T; N], out: &mut [T; N]) {
        T::Isa::run(
            #[inline(always)]
            || S::gradient_kernel::<Plain<T>>(constants, t, y, out),
        );
    }

    /// ∇²H v at any point, for code that is not hot.
    fn hessian_vector_at(constants: &[T], t: T, y: &[T; N], v: &[T; N], out: &mut [T; N]) {
        T::Isa::run(
            #[inline(always)]
            || S::hessian_vector_kernel::<Plain<T>>(constants, t, y, v, out),
        );
    }

    /// The lanes in which a trajectory can start from `y`, or from the state, at time `t`.
    #[inline(never)]
    pub fn vet(&mut self, y: Option<&[T; N]>, t: T) -> T::Mask {
        let y = y.unwrap_or(&self.state[0].data.0[0]);
        let (constants, gradient) = (self.constants.as_ref(), &mut self.scratch.plain[0]);
        Self::gradient_at(constants, t, y, gradient);
        let defined = all_finite(gradient) & Self::energy_at(constants, t, y).finite();
        let state_is_finite = all_finite(y);
        let constants_are_finite = constants.iter().fold(T::Mask::ALL, |all, c| all & c.finite());
        self.fail(!defined, Self::NOT_FINITE);
        self.fail(!state_is_finite, ErrorKind::NonFiniteState);
        self.fail(!constants_are_finite, ErrorKind::NonFiniteParameter);
        defined & state_is_finite & constants_are_finite
    }

    /// Finds the equilibria, and reads a constant mass matrix off the Hessian.
    pub fn survey(&mut self, t: T) {
        let gradient = &mut self.scratch.plain[0];
        Self::gradient_at(self.constants.as_ref(), t, &self.state[0].data.0[0], gradient);
        let autonomous = T::Mask::when(!Self::FORCED);
        self.resting = gradient.iter().fold(autonomous, |all, slope| all & slope.equals(T::zero()));
        if const { S::STRUCTURE.constant_mass } {
            let (y, unit_momenta) = (&self.state[0].data.0[0], &mut self.scratch.plain[0]);
            unit_momenta[..N / 2].fill(T::zero());
            unit_momenta[N / 2..].fill(T::one());
            Self::hessian_vector_at(
                self.constants.as_ref(),
                t,
                y,
                unit_momenta,
                &mut self.inverse_mass,
            );
            self.inverse_mass[..N / 2].fill(T::zero());
        }
    }

    /// Starts a trajectory from the present constants and state, and returns the lanes that can.
    #[inline(never)]
    pub fn begin(&mut self, t: T) -> T::Mask {
        self.survey(t);
        self.carry.fill(T::zero());
        self.increment.fill(T::zero());
        self.gauge.clear();
        self.ledger =
            Ledger { largest_defect: self.ledger.largest_defect, ..Ledger::at(self.energy(t)) };
        self.failures = [ErrorKind::NoConvergence; WIDTH];
        self.vet(None, t)
    }

    /// Shows `visitor` all that a checkpoint has to hold, but the counters.
    #[cfg(feature = "serde")]
    pub fn visit(&mut self, visitor: &mut crate::method::Visitor<'_, T>) {
        visitor("parameters", &mut self.constants.as_mut()[..S::STRUCTURE.parameters]);
        visitor("state", self.y_mut());
        visitor("carry", &mut self.carry[..]);
        visitor("gauge.peak", &mut self.gauge.peak[..]);
        visitor("gauge.reach", &mut self.gauge.reach[..]);
        visitor("gauge.weight", &mut self.gauge.weight[..]);
        let Ledger { initial, level, work, work_carry, noise, largest_defect } = &mut self.ledger;
        for (name, value) in [
            ("gauge.step", &mut self.gauge.step),
            ("energy.initial", initial),
            ("energy.level", level),
            ("energy.work", work),
            ("energy.work_carry", work_carry),
            ("energy.noise", noise),
            ("energy.largest_defect", largest_defect),
        ] {
            visitor(name, core::slice::from_mut(value));
        }
    }
}

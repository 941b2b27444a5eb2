//! What a system has to keep besides its energy, and where it cannot start.
//!
//! All of it serves one trajectory: such systems never share lanes.

mod aim;
mod obstacles;
mod projection;

pub(super) use projection::Projector;

use super::{Model, Scratch, Tables};
use crate::error::{ErrorKind, Fault};
use crate::flow::{self, Dirac};
use crate::kernels::Kernels;
use crate::number::{Number, Plain, Tracked};
use crate::storage::{Reserve, Storage};

/// The most invariants that storage in place has rows for.
const MAX_INVARIANTS: usize = 16;

/// A defect of more ulps than this is not round-off, and no correction may hide it. It is
/// 1,024, but never more than a quarter of the digits: 54 in single precision.
#[inline(always)]
pub fn round_off<T: Number>() -> T {
    T::ulps(1024.0).smaller(T::ulps(1.0) / T::ulps(1.0).sqrt().sqrt())
}

/// The scales of one component.
#[derive(Clone, Copy)]
pub struct Gauge<T> {
    /// How far a step takes it.
    pub stride: T,
    /// 1 / its largest value, and 1 / its resolution.
    pub per_peak: T,
    pub weight: T,
}

/// A step from `y` + `carry` to time `t`, whose `increment` is to be moved.
pub struct Projection<'a, T> {
    pub t: T,
    pub y: &'a [T],
    pub carry: &'a [T],
    pub increment: &'a mut [T],
    /// The values that the invariants have to keep.
    pub invariants: &'a [T],
    /// By how much an energy is above the one that the step has to end with.
    pub energy_defect: &'a dyn Fn(T) -> T,
    pub gauge: &'a dyn Fn(usize) -> Gauge<T>,
}

/// A step whose constraints and invariants are at round-off.
pub struct Projected {
    /// What is left of the energy's defect, and whether that is round-off too.
    pub defect: f64,
    pub balanced: bool,
    /// The largest move, relative to each component's largest value.
    pub share: f64,
}

/// A system with constraints, invariants, Casimirs or a mass that can be singular.
pub trait Restraints<T> {
    /// Why no run can start at `y`, if the constraints or the mass are the reason.
    fn obstacle(&mut self, t: T, y: &[T]) -> Option<ErrorKind>;

    /// The number of invariants.
    fn invariant_count(&self) -> usize;

    /// Writes the invariants at `y`.
    fn read_invariants(&self, t: T, y: &[T], out: &mut [T]);

    /// Moves the end of a step onto all that has to be kept, if that is near.
    fn project(&mut self, job: &mut Projection<'_, T>) -> Option<Projected>;
}

impl<K: Kernels, T: Number> Restraints<T> for Model<K, T> {
    fn obstacle(&mut self, t: T, y: &[T]) -> Option<ErrorKind> {
        if const { K::STRUCTURE.mechanics.has_matrix() } { self.find_obstacle(t, y) } else { None }
    }

    fn invariant_count(&self) -> usize {
        self.tables.invariant_count()
    }

    fn read_invariants(&self, t: T, y: &[T], out: &mut [T]) {
        out.fill(T::zero());
        K::invariants(self.at::<Plain<T>>(t, y), |j, term| out[j] = out[j] + term, |_, _, _| {});
    }

    fn project(&mut self, job: &mut Projection<'_, T>) -> Option<Projected> {
        if const { !K::STRUCTURE.mechanics.is_restrained() } {
            return None;
        }
        let Self { tables, projector, plain, .. } = self;
        plain.with(
            || Scratch::new(T::zero(), tables),
            |Scratch { flow, .. }| {
                projector.with(|| Projector::new(tables), |space| space.project(tables, flow, job))
            },
        )
    }
}

/// The one lane of `x`.
fn value<T: Number>(x: T) -> f64 {
    x.lane(0).into()
}

// Those that hold a kernel are out of line, so that it is compiled once.
impl<K: Kernels, T: Number> Tables<K, T> {
    fn invariant_count(&self) -> usize {
        if const { K::STRUCTURE.mechanics.invariants } { self.sizes.invariants } else { 0 }
    }

    /// Refuses more invariants than storage in place has room for.
    pub(super) fn check_invariant_count(&self) -> Result<(), Fault> {
        let found = self.invariant_count();
        match <K::Storage as Storage>::LEN.map(|len| MAX_INVARIANTS.min(2 * len)) {
            Some(most) if found > most => {
                Err(Fault::Length { field: "invariant", found, needed: most })
            }
            _ => Ok(()),
        }
    }

    /// The constraints and their rates, with their rounding, at the start of `out`.
    #[inline(never)]
    fn constraints<'a>(
        &self,
        t: T,
        y: &[Tracked<T>],
        out: &'a mut [Tracked<T>],
    ) -> &'a [Tracked<T>] {
        let out = &mut out[..2 * self.shape().order().min(self.sizes.constraints)];
        if !out.is_empty() {
            out.fill(Tracked::exact(T::zero()));
            let add = |row: usize, term| out[row] = out[row] + term;
            K::constraints(self.at::<Tracked<T>>(Tracked::exact(t), y), add, |_, _, _| {});
        }
        out
    }

    /// Writes B `effort` + forces, with no regard to the constraints.
    #[inline(never)]
    fn free_rate(&self, t: T, y: &[T], effort: &[T], out: &mut [T]) {
        K::rate(self.at::<Plain<T>>(t, y), effort, out);
    }

    /// The constraints linearised at `y`, in the room that [`flow::with_room`] gives.
    #[inline(never)]
    fn linearise<'a>(
        &'a self,
        (t, y): (T, &[T]),
        vector: &'a mut [T],
        entries: &'a mut [T],
    ) -> Dirac<'a, K, Plain<T>> {
        Dirac::new(self.at(t, y), self.shape(), vector, entries)
    }

    /// Calls `work` with the constraints linearised `at` a time and a state.
    fn with_dirac<R>(
        &self,
        at: (T, &[T]),
        heap: &mut [T],
        work: impl FnOnce(Dirac<'_, K, Plain<T>>) -> R,
    ) -> R {
        flow::with_room(self.shape(), heap, |vector, entries| {
            work(self.linearise(at, vector, entries))
        })
    }
}

/// [`Dirac::cancel`], compiled once. With no `defects` it projects.
#[inline(never)]
fn cancel<K: Kernels, T: Number>(
    dirac: &mut Dirac<'_, K, Plain<T>>,
    v: &mut [T],
    defects: &[Tracked<T>],
) {
    dirac.cancel(v, |row| defects.get(row).map_or(T::zero(), |defect| defect.value));
}

//! What a method may ask of a system.
//!
//! Solvers take these as trait objects wherever speed allows, so that a solver is compiled once
//! for many systems, and a formula once for many solvers.

use super::restraints::Restraints;
use super::watch::Sighting;
use crate::error::ErrorKind;
use crate::flow::canonical::Mass;
use crate::kernels::Structure;
use crate::layout::{Layout, Parallel};
use crate::number::{Block, Element, Number};

/// A system at single points, with one trajectory in each lane of `T`.
pub trait Field<T: Number> {
    /// The system for code that is compiled once.
    fn erased(&mut self) -> &mut dyn Field<T>;

    /// What the macro has found out.
    fn structure(&self) -> &'static Structure;

    /// The mass matrix, if [`Structure::constant_mass`].
    fn mass(&self) -> Option<Mass<'_, T>>;

    /// The system's constraints, invariants and singularities, if it can have any.
    #[inline(always)]
    fn restraints(&mut self) -> Option<&mut dyn Restraints<T>> {
        None
    }

    /// H less its constant part.
    fn energy(&self, t: T, y: &[T]) -> T;

    /// Writes ∇H and returns ∂H/∂t.
    fn gradient(&self, t: T, y: &[T], out: &mut [T]) -> T;

    /// Writes y′.
    fn rate(&mut self, t: T, y: &[T], out: &mut [T]);

    /// Writes (∂y′/∂y) v.
    fn rate_along(&mut self, t: T, y: &[T], v: &[T], out: &mut [T]);

    /// The rounding of H at `y`, just reached by `change`, in units of the machine epsilon.
    fn energy_noise(&mut self, t: T, y: &[T], change: &[T]) -> T;

    /// Raises the `noise` of each component of `y` to what the rounding of its rate adds over
    /// `horizon`, given that noise in the others.
    fn spread_noise(&mut self, t: T, y: &[T], horizon: T, noise: &mut [T]);

    /// What a NaN or an infinity means, given finite arguments.
    #[inline(always)]
    fn not_finite(&self) -> ErrorKind {
        match self.structure().exact_degree {
            Some(_) => ErrorKind::BlowUp,
            None => ErrorKind::OutsideDomain,
        }
    }
}

/// Points at the first `count` nodes of a group.
#[derive(Clone, Copy)]
pub struct Points<'a, Cell> {
    pub t: &'a Cell,
    pub y: &'a [Cell],
    pub count: usize,
}

/// A system at groups of nodes.
pub trait Nodes<T: Number, L: Layout<T>>: Field<T> {
    /// Writes ∇H, and ∂H/∂t as `power`. With a constant mass, only ∂H/∂q.
    fn gradients(&mut self, at: Points<'_, L::Cell>, out: &mut [L::Cell], power: &mut L::Cell);

    /// Replaces `effort` by the rate that it drives, and writes the `power` of the forces.
    /// Called only for a system that is not canonical.
    fn rates(&mut self, at: Points<'_, L::Cell>, effort: &mut [L::Cell], power: &mut L::Cell);
}

/// A system at eight evenly spaced points of a path.
pub trait Watch<F: Element>: Field<F> {
    /// What the arguments of the formula's functions do between the points.
    fn watch(&self, t: &Block<F>, y: &[Block<F>]) -> Sighting;
}

/// All that a one-step method needs for a single trajectory.
pub trait System<F: Element>: Nodes<F, Parallel> + Watch<F> {}

impl<F: Element, S: Nodes<F, Parallel> + Watch<F>> System<F> for S {}

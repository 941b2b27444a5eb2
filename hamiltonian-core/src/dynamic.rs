//! What a user can do with a system whose size is known only at run time.

use nalgebra::{DVector, Dim, Matrix, RawStorageMut};

use crate::error::{Error, ErrorKind};
use crate::evaluate;
use crate::kernels::{Formula, Kernels, Parameters};
use crate::method::{Adaptive, Method, Mk};
use crate::number::Float;
use crate::run::with_model;
use crate::state::IntoState;
use crate::stepper::Stepper;

/// A Hamiltonian system whose state takes its length from the system's fields, as defined by
/// [`hamiltonian!`](crate::hamiltonian). Only the macro implements this trait.
///
/// It has the calls of [`Hamiltonian`](crate::Hamiltonian). Each checks the system's lengths and
/// tables and the length of the state, and so can fail; a stepper checks them only once.
pub trait DynamicHamiltonian: Formula<0, __State = DVector<<Self as Formula<0>>::Scalar>> {
    /// The total degree in the state and time, or `None` if H is not a polynomial.
    const DEGREE: Option<usize>;
    /// The number of nodes of M_k.
    const NODES: usize = <Self::__Code as Kernels>::STRUCTURE.rule.len();

    /// A stepper from `y0` at time 0 that chooses its own steps, to keep the error of each below
    /// `tolerance`: the call to start with. See [`Adaptive`].
    ///
    /// # Errors
    /// If the tolerance is not between 0 and 1, if `y0` or a parameter is not finite, if a table
    /// does not fit, or if H is not defined at `y0`.
    fn adaptive(
        &self,
        y0: impl IntoState<DVector<Self::Scalar>>,
        tolerance: f64,
    ) -> Result<Stepper<Self, Adaptive>, Error> {
        Stepper::new(self, Adaptive::new(tolerance), &y0.into_state(), None)
    }

    /// A stepper with the default fixed-step method, [`Mk::new`], from `y0` at time 0 with step `h`.
    ///
    /// # Errors
    /// As for [`stepper_with`](Self::stepper_with).
    fn stepper(
        &self,
        y0: impl IntoState<DVector<Self::Scalar>>,
        h: f64,
    ) -> Result<Stepper<Self, Mk>, Error> {
        self.stepper_with(Mk::new(), y0, h)
    }

    /// Many trajectories of this system, one from each of `states`, with the step `h`.
    fn ensemble<Y: IntoState<DVector<Self::Scalar>>>(
        &self,
        states: impl IntoIterator<Item = Y>,
        h: f64,
    ) -> crate::Ensemble<impl Iterator<Item = (Self, Y)>> {
        let duplicate = <Self::__Code as Parameters<Self>>::duplicate;
        crate::Ensemble::new(states.into_iter().map(move |y| (duplicate(self), y)), h)
    }

    /// A stepper with the given method, from `y0` at time 0 with step `h`.
    ///
    /// # Errors
    /// As for [`adaptive`](Self::adaptive), or if `h` is zero or not finite.
    fn stepper_with<M: Method>(
        &self,
        method: M,
        y0: impl IntoState<DVector<Self::Scalar>>,
        h: f64,
    ) -> Result<Stepper<Self, M>, Error> {
        Stepper::new(self, method, &y0.into_state(), Some(h))
    }

    /// The number of components of the state.
    ///
    /// # Errors
    /// If a size is out of range.
    fn state_len(&self) -> Result<usize, Error> {
        Self::__Code::sizes(self).map(|sizes| sizes.state).map_err(|fault| Error::of(fault, 0.0))
    }

    /// H(y).
    ///
    /// # Errors
    /// If the system's fields do not fit its formula, or `y` has the wrong length.
    fn energy(&self, y: &DVector<Self::Scalar>) -> Result<Self::Scalar, Error> {
        self.energy_at(0.0, y)
    }

    /// ∇H(y).
    ///
    /// # Errors
    /// As for [`energy`](Self::energy).
    fn gradient(&self, y: &DVector<Self::Scalar>) -> Result<DVector<Self::Scalar>, Error> {
        self.gradient_at(0.0, y)
    }

    /// Overwrites `out` with ∇²H(y).
    ///
    /// # Errors
    /// As for [`energy`](Self::energy), or if `out` has the wrong shape.
    fn hessian_into<R: Dim, C: Dim, B: RawStorageMut<Self::Scalar, R, C>>(
        &self,
        y: &DVector<Self::Scalar>,
        out: &mut Matrix<Self::Scalar, R, C, B>,
    ) -> Result<(), Error> {
        self.hessian_into_at(0.0, y, out)
    }

    /// ∇²H(y) v, without forming the Hessian.
    ///
    /// # Errors
    /// As for [`energy`](Self::energy).
    fn hessian_vector(
        &self,
        y: &DVector<Self::Scalar>,
        v: &DVector<Self::Scalar>,
    ) -> Result<DVector<Self::Scalar>, Error> {
        self.hessian_vector_at(0.0, y, v)
    }

    /// The state near `y` that satisfies the constraints and their rates, for a stepper to start
    /// from. The coordinates move along the constraints' normals, light ones most. The momenta then
    /// lose their part across the constraints, as in an inelastic impact.
    ///
    /// # Errors
    /// If the constraints are not independent on the way, or no such state is found near `y`.
    fn constrain(
        &self,
        y: impl IntoState<DVector<Self::Scalar>>,
    ) -> Result<DVector<Self::Scalar>, Error> {
        let y: DVector<Self::Scalar> = y.into_state();
        let mut moved = y.clone();
        with_model::<Self::__Code, _>(self, (0.0, checked(self, 0.0, &y)?), |model| {
            model.constrain(moved.as_mut_slice())
        })?;
        Ok(moved)
    }

    /// What the constraints add to the rate of the state `y`: zero for each coordinate, and for
    /// each momentum the constraint force on its coordinate.
    ///
    /// # Errors
    /// If `y` is off the constraints, or they are not independent there.
    fn constraint_forces(&self, y: &DVector<Self::Scalar>) -> Result<DVector<Self::Scalar>, Error> {
        self.constraint_forces_at(0.0, y)
    }

    /// [`constraint_forces`](Self::constraint_forces) at time `t`.
    ///
    /// # Errors
    /// As for [`constraint_forces`](Self::constraint_forces).
    fn constraint_forces_at(
        &self,
        t: f64,
        y: &DVector<Self::Scalar>,
    ) -> Result<DVector<Self::Scalar>, Error> {
        let (mut forces, y) = (y.clone(), checked(self, t, y)?);
        with_model::<Self::__Code, _>(self, (t, y), |model| {
            model.constraint_forces(Float::constant(t), y, forces.as_mut_slice())
        })?;
        Ok(forces)
    }

    /// H(y, t).
    ///
    /// # Errors
    /// As for [`energy`](Self::energy).
    fn energy_at(&self, t: f64, y: &DVector<Self::Scalar>) -> Result<Self::Scalar, Error> {
        evaluate::energy::<Self::__Code, _>(self, t, checked(self, t, y)?)
    }

    /// ∇H(y, t).
    ///
    /// # Errors
    /// As for [`energy`](Self::energy).
    fn gradient_at(
        &self,
        t: f64,
        y: &DVector<Self::Scalar>,
    ) -> Result<DVector<Self::Scalar>, Error> {
        let mut out = y.clone();
        evaluate::gradient::<Self::__Code, _>(self, t, checked(self, t, y)?, out.as_mut_slice())?;
        Ok(out)
    }

    /// [`hessian_into`](Self::hessian_into) at time `t`.
    ///
    /// # Errors
    /// As for [`hessian_into`](Self::hessian_into).
    fn hessian_into_at<R: Dim, C: Dim, B: RawStorageMut<Self::Scalar, R, C>>(
        &self,
        t: f64,
        y: &DVector<Self::Scalar>,
        out: &mut Matrix<Self::Scalar, R, C, B>,
    ) -> Result<(), Error> {
        let y = checked(self, t, y)?;
        if out.shape() != (y.len(), y.len()) {
            return Err(Error::new(ErrorKind::WrongShape, t));
        }
        out.fill(Float::constant(0.0));
        evaluate::hessian::<Self::__Code, _>(self, t, y, |i, j, term| out[(i, j)] += term)
    }

    /// ∇²H(y, t) v.
    ///
    /// # Errors
    /// As for [`energy`](Self::energy).
    fn hessian_vector_at(
        &self,
        t: f64,
        y: &DVector<Self::Scalar>,
        v: &DVector<Self::Scalar>,
    ) -> Result<DVector<Self::Scalar>, Error> {
        let mut out = v.clone();
        let (y, v) = (checked(self, t, y)?, checked(self, t, v)?);
        evaluate::hessian_vector::<Self::__Code, _>(self, t, y, v, out.as_mut_slice())?;
        Ok(out)
    }
}

/// The components of `y`, if it has the length of the system's state.
fn checked<'a, S: DynamicHamiltonian>(
    system: &S,
    t: f64,
    y: &'a DVector<S::Scalar>,
) -> Result<&'a [S::Scalar], Error> {
    match system.state_len()? {
        needed if needed == y.len() => Ok(y.as_slice()),
        needed => Err(Error::wrong_length(y.len(), needed, t)),
    }
}

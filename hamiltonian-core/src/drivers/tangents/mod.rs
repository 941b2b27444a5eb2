//! Tangent dynamics: the state transition matrix and the Lyapunov spectrum.

mod frame;
mod kinks;
mod metric;
mod transport;
mod variational;

use crate::error::{Error, ErrorKind};
use crate::kernels::{Formula, Kernels, Mechanics, Structure};
use crate::method::Method;
use crate::number::Real;
use crate::run::Run;
use crate::state::State;
use crate::stepper::Stepper;
use frame::Frame;
use kinks::Kinks;
use transport::{Transport, Verdict};

/// The square matrix that goes with the state of `S`.
type MatrixOf<S, const N: usize> = <<S as Formula<N>>::__State as State<
    <S as Formula<N>>::Scalar,
    <<S as Formula<N>>::__Code as Kernels>::Storage,
>>::Matrix;

impl<S: Formula<N>, M: Method, const N: usize> Stepper<S, M, N> {
    /// Advances to `t` and returns ∂y(t)/∂y(now): an `SMatrix` of at most 256 rows, or for a
    /// run-time size a `DMatrix`.
    ///
    /// It has the order of a fixed-step method and the tolerance of an adaptive one, and includes
    /// the jump at each kink. The state follows the same trajectory as under
    /// [`advance_to`](Self::advance_to).
    ///
    /// # Errors
    /// As for [`advance_to`](Self::advance_to), or if the matrix overflows or does not fit in memory.
    pub fn transition_matrix(&mut self, t: f64) -> Result<MatrixOf<S, N>, Error> {
        const { assert!(N <= 256, "a transition matrix of a fixed size takes at most 256 components") };
        let n = self.run().state().len();
        let frame = Frame::identity(n).map_err(|kind| self.run().clock().error(kind));
        let frame = frame.and_then(|frame| carry(self.run_mut(), t, frame));
        S::__State::matrix(n, frame.map(Frame::into_columns))
    }

    /// Advances to `t` and returns the mean rates at which nearby trajectories have separated on
    /// the way, largest first. They tend to the Lyapunov exponents, as 1/t or slower.
    ///
    /// Both ends of the span are measured in one metric, which does not depend on units. An empty
    /// span gives zeros.
    ///
    /// # Errors
    /// As for [`advance_to`](Self::advance_to), or if a square matrix does not fit in memory.
    pub fn lyapunov_spectrum(&mut self, t: f64) -> Result<S::__State, Error> {
        let (span, mut rates) = ((t - self.time()).abs(), self.state().clone());
        let paired = S::__Code::STRUCTURE.mechanics.paired;
        let frame = Frame::orthonormal(rates.components().len(), paired);
        let frame = frame.map_err(|kind| self.run().clock().error(kind))?;
        let stretches = carry(self.run_mut(), t, frame)?.stretches();
        let stretches = stretches.map_err(|kind| self.run().clock().error(kind))?;
        for (rate, stretch) in rates.components_mut().iter_mut().zip(stretches) {
            *rate = Real::constant(if span > 0.0 { stretch / span } else { 0.0 });
        }
        Ok(rates)
    }
}

/// What solvers may assume of the variational equation of `K`: it is linear, and no more.
const fn linearised<K: Kernels>() -> Structure {
    let driven = K::STRUCTURE.mechanics.driven;
    Structure {
        time: None,
        exact_degree: Some(2),
        mechanics: Mechanics { paired: false, brackets: true, driven, ..Mechanics::CANONICAL },
        constant_mass: false,
        watched: false,
        piecewise: false,
        ..K::STRUCTURE
    }
}

/// Advances `run` to `target`, and carries `frame` along.
///
/// Where the tangents need shorter steps than the state, a shadow of the run takes each step again
/// in those parts: a step's polynomial has the method's order only at the step's own nodes.
fn carry<K: Kernels, M: Method>(
    run: &mut Run<K, M>,
    target: f64,
    mut frame: Frame<K::Scalar>,
) -> Result<Frame<K::Scalar>, Error> {
    run.check_target(target)?;
    let (mut shadow, mut start, mut path) = (run.clone(), run.position(), run.new_path());
    let (tolerance, len) = (M::tolerance(run.method()), run.state().len());
    let mut transport = Transport::new(M::GAUSS, const { &linearised::<K>() }, tolerance, len);
    let mut kinks =
        K::STRUCTURE.piecewise.then(|| Kinks::new(run.model(), run.time(), run.state()));
    let mut wanted = f64::INFINITY;
    loop {
        let t = run.time();
        run.mark(&mut start);
        let Some(h) = run.step_towards(target)? else { break };
        run.trace(t, h, &mut path);
        if let Some(kinks) = &mut kinks {
            kinks
                .enter(shadow.model_mut(), (t, h), &path, &mut frame)
                .map_err(|kind| Error::new(kind, t))?;
        }
        let (mut left, least) = (h, 64.0 * f64::EPSILON * h.abs());
        while left != 0.0 && len > 0 {
            let t = start.clock().time();
            // Equal parts leave no sliver at the end.
            let part = left / libm::ceil(left.abs() / wanted.max(least)).max(1.0);
            if part != h {
                shadow.branch(&start, part)?;
                shadow.trace(t, part, &mut path);
            }
            let last_chance = part.abs() <= least;
            match transport.attempt(shadow.model_mut(), (t, part), &path, &mut frame, last_chance) {
                Verdict::Taken { growth } => {
                    // A part that the step has cut short says nothing against a longer one.
                    let keep = if growth >= 1.0 { wanted } else { 0.0 };
                    (left, wanted) = (left - part, keep.max(growth * part.abs()));
                    shadow.mark(&mut start);
                }
                Verdict::Refused { kind, .. } if last_chance => return Err(Error::new(kind, t)),
                Verdict::Refused { share, .. } => wanted = share * part.abs(),
            }
            if !frame.is_bounded() {
                return Err(Error::new(ErrorKind::TangentOverflow, t));
            }
        }
    }
    if let Some(kinks) = &mut kinks {
        let end = (run.time(), &**run.state());
        kinks
            .finish(shadow.model_mut(), end, &mut frame)
            .map_err(|kind| run.clock().error(kind))?;
    }
    Ok(frame)
}

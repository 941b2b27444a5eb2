//! Tangent dynamics: the state transition matrix and the Lyapunov spectrum.

mod collocation;
mod frame;
mod kinks;
mod level;
mod metric;
mod transport;

use alloc::vec::Vec;

use nalgebra::{Dim, Matrix, RawStorageMut};

use crate::error::{Error, ErrorKind};
use crate::kernels::{Formula, Kernels, Structure};
use crate::method::Method;
use crate::number::Real;
use crate::run::Run;
use crate::state::State;
use crate::stepper::Stepper;
use frame::Frame;
use kinks::Kinks;
use level::Level;
use transport::{Course, Transport, Verdict};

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
        const {
            assert!(
                N <= 256,
                "a transition matrix of a fixed size takes at most 256 components: call `transition_matrix_into`"
            )
        };
        let n = self.run().state().len();
        S::__State::matrix(n, transition_columns(self.run_mut(), t))
    }

    /// The same into `out`, a matrix of any storage. With a `DMatrix` that takes no stack, and has
    /// no limit on the rows.
    ///
    /// # Errors
    /// As for [`transition_matrix`](Self::transition_matrix), or if `out` has the wrong shape.
    pub fn transition_matrix_into<R: Dim, C: Dim, B: RawStorageMut<S::Scalar, R, C>>(
        &mut self,
        t: f64,
        out: &mut Matrix<S::Scalar, R, C, B>,
    ) -> Result<(), Error> {
        let n = self.run().state().len();
        if out.shape() != (n, n) {
            return Err(Error::new(ErrorKind::WrongShape, self.time()));
        }
        let columns = transition_columns(self.run_mut(), t)?;
        out.iter_mut().zip(columns).for_each(|(entry, value)| *entry = value);
        Ok(())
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
        let frame = carry(self.run_mut(), t, |n| Frame::orthonormal(n, paired))?;
        let growths = frame.growths().map_err(|kind| Error::new(kind, t))?;
        for (rate, growth) in rates.components_mut().iter_mut().zip(growths) {
            *rate = Real::constant(if span > 0.0 { growth / span } else { 0.0 });
        }
        Ok(rates)
    }
}

/// Advances `run` to `t`, and returns the columns of the transition matrix, end to end.
fn transition_columns<K: Kernels, M: Method>(
    run: &mut Run<K, M>,
    t: f64,
) -> Result<Vec<K::Scalar>, Error> {
    carry(run, t, Frame::identity)?.columns().map_err(|kind| Error::new(kind, t))
}

/// Advances `run` to `target`, and carries along the frame that `make` builds for its length.
///
/// Where the tangents need shorter steps than the state, a shadow of the run takes each step again
/// in those parts: a step's polynomial has the method's order only at the step's own nodes.
fn carry<K: Kernels, M: Method>(
    run: &mut Run<K, M>,
    target: f64,
    make: impl FnOnce(usize) -> Result<Frame, ErrorKind>,
) -> Result<Frame, Error> {
    run.check_target(target)?;
    let (n, at) = (run.state().len(), |t| move |kind| Error::new(kind, t));
    let mut frame = make(n).map_err(at(run.time()))?;
    let mut transport =
        Transport::new(M::GAUSS, M::tolerance(run.method()), n).map_err(at(run.time()))?;
    let mut kinks =
        K::STRUCTURE.piecewise.then(|| Kinks::new(run.model(), run.time(), run.state()));
    let (mut shadow, mut start, mut path) = (run.clone(), run.position(), run.new_path());
    let Structure { mechanics, time, .. } = K::STRUCTURE;
    let mut level = M::tolerance(run.method())
        .filter(|_| mechanics.is_canonical() && time.is_none() && kinks.is_none())
        .map(|tolerance| Level::new(run.model(), run.state(), tolerance));
    let mut wanted = f64::INFINITY;
    loop {
        let t = run.time();
        run.mark(&mut start);
        let Some(h) = run.step_towards(target)? else { break };
        run.trace(t, h, &mut path);
        if let Some(kinks) = &mut kinks {
            kinks.enter(shadow.model_mut(), (t, h), &path, &mut frame).map_err(at(t))?;
        }
        let (mut left, least) = (h, 64.0 * f64::EPSILON * h.abs());
        while left != 0.0 && n > 0 {
            let t = start.clock().time();
            // Equal parts leave no sliver at the end.
            let part = left / libm::ceil(left.abs() / wanted.max(least)).max(1.0);
            if part != h {
                shadow.branch(&start, part)?;
                shadow.trace(t, part, &mut path);
            }
            if let Some(level) = &mut level {
                level.read(&mut frame);
            }
            let mut course = Course { field: shadow.model_mut(), t, h: part, path: &path };
            let last_chance = part.abs() <= least;
            match transport.attempt(&mut course, &mut frame, last_chance) {
                Verdict::Taken { growth } => {
                    if let Some(level) = &mut level {
                        let end = if part == left { &*run } else { &shadow };
                        level.restore(end.model(), end.state(), &mut frame);
                    }
                    frame.tidy().map_err(at(t))?;
                    // A part that the step has cut short says nothing against a longer one.
                    let keep = if growth >= 1.0 { wanted } else { 0.0 };
                    (left, wanted) = (left - part, keep.max(growth * part.abs()));
                    if left != 0.0 {
                        shadow.mark(&mut start);
                    }
                }
                Verdict::Refused { kind, .. } if last_chance || kind == ErrorKind::OutOfMemory => {
                    return Err(Error::new(kind, t));
                }
                Verdict::Refused { share, .. } => wanted = share * part.abs(),
            }
        }
    }
    if let Some(kinks) = &mut kinks {
        kinks.finish(shadow.model_mut(), (target, run.state()), &mut frame).map_err(at(target))?;
    }
    Ok(frame)
}

/// A matrix of zeros, if the memory for it can be had.
fn zeros(rows: usize, columns: usize) -> Result<Vec<f64>, ErrorKind> {
    let (mut matrix, len) = (Vec::new(), rows.saturating_mul(columns));
    matrix.try_reserve_exact(len).map_err(|_| ErrorKind::OutOfMemory)?;
    matrix.resize(len, 0.0);
    Ok(matrix)
}

/// Number `index` of a sequence with no pattern, between ½ and 1 in size.
fn irregular(index: u64) -> f64 {
    const GOLDEN: u64 = 0x9E37_79B9_7F4A_7C15;
    let bits = (index + 1).wrapping_mul(GOLDEN);
    let uniform = ((bits ^ bits >> 29).wrapping_mul(GOLDEN) >> 11) as f64 / (1_u64 << 53) as f64;
    if uniform < 0.5 { uniform - 1.0 } else { uniform }
}

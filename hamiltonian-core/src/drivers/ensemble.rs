//! Many trajectories of one formula, across SIMD lanes and cores.

use alloc::vec::Vec;
use core::ops::ControlFlow;

use nalgebra::SVector;

use super::lockstep::{Group, Plan};
use crate::clock::Clock;
use crate::error::Error;
use crate::method::{Method, Mk};
use crate::number::{Tier, WIDTH};
use crate::system::Hamiltonian;

/// Groups of trajectories that each thread gets, on average, between two progress reports.
const GROUPS_PER_THREAD: usize = 64;

/// Many trajectories of one formula, from [`Hamiltonian::ensemble`] or [`Ensemble::new`].
///
/// They run eight at a time in SIMD lanes, with every guard of the method, and with the `rayon`
/// feature on all threads of the current pool. Results come lazily, a batch at a time, in the
/// order of the input. A trajectory that fails gives its own error. No result depends on the
/// other trajectories or on the number of threads.
///
/// ```
/// use hamiltonian_core::prelude::*;
///
/// let spring = hamiltonian!(H(q; p) = (p^2 + q^2)/2);
/// let starts = (0..100).map(|i| [f64::from(i), 0.0]);
/// for (i, end) in spring.ensemble(starts, 0.01).final_states(1.0).enumerate() {
///     assert!((end?[0] - i as f64 * 1f64.cos()).abs() < 1e-8);
/// }
/// # Ok::<(), Error>(())
/// ```
#[derive(Clone, Debug)]
#[must_use = "an ensemble runs only when its results are asked for"]
pub struct Ensemble<I, M = Mk, P = fn(usize)> {
    members: I,
    method: M,
    start: f64,
    step: f64,
    progress: P,
}

impl<I: Iterator> Ensemble<I> {
    /// An ensemble of `(system, initial state)` pairs, so each has its own parameters, with the
    /// default method and the step `h`, from time 0.
    pub fn new(members: impl IntoIterator<IntoIter = I>, h: f64) -> Self {
        Self {
            members: members.into_iter(),
            method: Mk::new(),
            start: 0.0,
            step: h,
            progress: |_| {},
        }
    }
}

impl<S: Send, Y, I: Iterator<Item = (S, Y)>, M: Method, P: FnMut(usize)> Ensemble<I, M, P> {
    /// Chooses the method.
    pub fn method<Other: Method>(self, method: Other) -> Ensemble<I, Other, P> {
        let Self { members, start, step, progress, .. } = self;
        Ensemble { members, method, start, step, progress }
    }

    /// Chooses the time of the initial states.
    pub fn start_time(self, t: f64) -> Self {
        Self { start: t, ..self }
    }

    /// Calls `progress` with the number of finished trajectories after each batch, on the thread
    /// that asks for the results.
    pub fn progress<Other: FnMut(usize)>(self, progress: Other) -> Ensemble<I, M, Other> {
        let Self { members, method, start, step, .. } = self;
        Ensemble { members, method, start, step, progress }
    }

    /// The state of each trajectory at `t_end`.
    pub fn final_states<const N: usize>(
        self,
        t_end: f64,
    ) -> impl Iterator<Item = Result<SVector<S::Scalar, N>, Error>>
    where
        S: Hamiltonian<N>,
        Y: Into<SVector<S::Scalar, N>>,
    {
        let keep = |kept: &mut SVector<S::Scalar, N>, _, y: &SVector<S::Scalar, N>| {
            *kept = *y;
            ControlFlow::Continue(())
        };
        self.run(t_end, |y| *y, keep, false)
    }

    /// A summary of each trajectory up to `t_end`.
    ///
    /// `start` makes it from the initial state. `observe` updates it with the time and the state
    /// after each step, and can end that trajectory early with [`ControlFlow::Break`].
    pub fn reduce<R: Send, const N: usize>(
        self,
        t_end: f64,
        start: impl Fn(&SVector<S::Scalar, N>) -> R + Sync,
        observe: impl Fn(&mut R, f64, &SVector<S::Scalar, N>) -> ControlFlow<()> + Sync,
    ) -> impl Iterator<Item = Result<R, Error>>
    where
        S: Hamiltonian<N>,
        Y: Into<SVector<S::Scalar, N>>,
    {
        self.run(t_end, start, observe, true)
    }

    fn run<R: Send, const N: usize>(
        self,
        end: f64,
        start: impl Fn(&SVector<S::Scalar, N>) -> R + Sync,
        observe: impl Fn(&mut R, f64, &SVector<S::Scalar, N>) -> ControlFlow<()> + Sync,
        every_step: bool,
    ) -> impl Iterator<Item = Result<R, Error>>
    where
        S: Hamiltonian<N>,
        Y: Into<SVector<S::Scalar, N>>,
    {
        let plan = Plan {
            method: self.method,
            clock: Clock::new(self.start, self.step),
            end,
            start,
            observe,
            every_step,
        };
        let mut members = self.members.map(|(system, y)| (system, y.into())).fuse();
        let (mut progress, mut finished, tier) = (self.progress, 0, Tier::detect());
        let batches = core::iter::from_fn(move || {
            let batch: Vec<_> =
                members.by_ref().take(WIDTH * GROUPS_PER_THREAD * threads()).collect();
            if batch.is_empty() {
                return None;
            }
            let results =
                map_groups(&batch, |members| tier.dispatch(Group { plan: &plan, members }));
            finished += batch.len();
            progress(finished);
            Some(results)
        });
        batches.flatten().flatten()
    }
}

fn threads() -> usize {
    #[cfg(feature = "rayon")]
    return rayon::current_num_threads();
    #[cfg(not(feature = "rayon"))]
    return 1;
}

fn map_groups<T: Sync, R: Send>(batch: &[T], run: impl Fn(&[T]) -> R + Send + Sync) -> Vec<R> {
    #[cfg(feature = "rayon")]
    {
        use rayon::prelude::*;
        batch.par_chunks(WIDTH).with_max_len(1).map(run).collect()
    }
    #[cfg(not(feature = "rayon"))]
    batch.chunks(WIDTH).map(run).collect()
}

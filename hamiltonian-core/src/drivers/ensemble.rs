//! Many trajectories of one formula, across SIMD lanes and cores.

use alloc::vec::Vec;
use core::ops::ControlFlow;

use super::lockstep::{Plan, Worker};
use crate::error::Error;
use crate::kernels::Formula;
use crate::method::{Method, Mk};
use crate::state::IntoState;

/// Trajectories that each thread gets, on average, between two progress reports.
const MEMBERS_A_THREAD: usize = 512;

/// Many trajectories of one formula, from [`Hamiltonian::ensemble`](crate::Hamiltonian::ensemble) or [`Ensemble::new`].
///
/// With a fixed step, those of a small, smooth, canonical system run eight at a time in SIMD lanes,
/// with every guard of the method. The `rayon` feature uses all threads of the current pool.
/// Results come lazily, a batch at a time, in the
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
    ) -> impl Iterator<Item = Result<S::__State, Error>>
    where
        S: Formula<N>,
        Y: IntoState<S::__State>,
    {
        let keep = |kept: &mut S::__State, _, y: &S::__State| {
            kept.clone_from(y);
            ControlFlow::Continue(())
        };
        self.run(t_end, Clone::clone, keep, false)
    }

    /// A summary of each trajectory up to `t_end`.
    ///
    /// `start` makes it from the initial state. `observe` updates it with the time and the state
    /// after each step, and can end that trajectory early with [`ControlFlow::Break`].
    pub fn reduce<R: Send, const N: usize>(
        self,
        t_end: f64,
        start: impl Fn(&S::__State) -> R + Sync,
        observe: impl Fn(&mut R, f64, &S::__State) -> ControlFlow<()> + Sync,
    ) -> impl Iterator<Item = Result<R, Error>>
    where
        S: Formula<N>,
        Y: IntoState<S::__State>,
    {
        self.run(t_end, start, observe, true)
    }

    fn run<R: Send, const N: usize>(
        self,
        end: f64,
        start: impl Fn(&S::__State) -> R + Sync,
        observe: impl Fn(&mut R, f64, &S::__State) -> ControlFlow<()> + Sync,
        every_step: bool,
    ) -> impl Iterator<Item = Result<R, Error>>
    where
        S: Formula<N>,
        Y: IntoState<S::__State>,
    {
        let (method, times) = (self.method, [self.start, self.step, end]);
        let plan = Plan { method, times, start, observe, every_step };
        let (mut members, mut more) = (self.members, true);
        let (mut progress, mut finished) = (self.progress, 0);
        let batches = core::iter::from_fn(move || {
            // Unoptimised, each adapter of an iterator would copy a member onto the stack.
            let mut given = Vec::new();
            while more && given.len() < MEMBERS_A_THREAD * threads() {
                more = admit(&mut members, &mut given);
            }
            let batch = into_states(&mut given);
            if batch.is_empty() {
                return None;
            }
            let mut results = share(|claim| Worker::work(&plan, &batch, claim));
            results.sort_unstable_by_key(|&(index, _)| index);
            finished += batch.len();
            progress(finished);
            Some(results)
        });
        batches.flatten().map(|(_, result)| result)
    }
}

/// Moves the next of the `members` into `given`, and returns whether there was one.
fn admit<T>(members: &mut impl Iterator<Item = T>, given: &mut Vec<Option<T>>) -> bool {
    given.push(members.next());
    matches!(given.last(), Some(Some(_)))
}

fn into_states<S, Y: IntoState<State>, State>(given: &mut [Option<(S, Y)>]) -> Vec<(S, State)> {
    let mut batch = Vec::with_capacity(given.len());
    for member in given {
        if let Some((system, y)) = member.take() {
            batch.push((system, y.into_state()));
        }
    }
    batch
}

fn threads() -> usize {
    #[cfg(feature = "rayon")]
    return rayon::current_num_threads();
    #[cfg(not(feature = "rayon"))]
    return 1;
}

/// Calls `work` on each thread, with a counter that all of them draw from.
#[cfg(feature = "rayon")]
fn share<R: Send>(work: impl Fn(&dyn Fn() -> usize) -> Vec<R> + Sync) -> Vec<R> {
    use core::sync::atomic::{AtomicUsize, Ordering};
    use rayon::prelude::*;

    let next = AtomicUsize::new(0);
    let worker = |_| work(&|| next.fetch_add(1, Ordering::Relaxed));
    (0..threads()).into_par_iter().flat_map_iter(worker).collect()
}

#[cfg(not(feature = "rayon"))]
fn share<R>(work: impl Fn(&dyn Fn() -> usize) -> Vec<R>) -> Vec<R> {
    let next = core::cell::Cell::new(0);
    work(&|| next.replace(next.get() + 1))
}

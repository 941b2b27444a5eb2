//! States at any times, and progress through a long run.

use core::borrow::Borrow;
use core::fmt;
use core::iter::FusedIterator;
use core::marker::PhantomData;

use nalgebra::SVector;

use crate::clock::Leg;
use crate::error::Error;
use crate::kernels::Formula;
use crate::method::Method;
use crate::run::Run;
use crate::state::State;
use crate::stepper::Stepper;

/// A point of a trajectory. For a run-time size it is a `Sample<F, 0, DVector<F>>`.
#[derive(Clone, Copy, PartialEq)]
#[non_exhaustive]
pub struct Sample<F, const N: usize, Y = SVector<F, N>> {
    /// The time.
    pub time: f64,
    /// The state at that time.
    pub state: Y,
    scalar: PhantomData<F>,
}

impl<F, const N: usize, Y> Sample<F, N, Y> {
    pub(super) fn new(time: f64, state: Y) -> Self {
        Self { time, state, scalar: PhantomData }
    }
}

impl<F, const N: usize, Y: fmt::Debug> fmt::Debug for Sample<F, N, Y> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Sample").field("time", &self.time).field("state", &self.state).finish()
    }
}

/// The iterator of [`Stepper::sample`].
#[must_use = "samples are computed only as they are asked for"]
pub struct Samples<'a, S: Formula<N>, M: Method, I, const N: usize = 0> {
    stepper: &'a mut Stepper<S, M, N>,
    /// Takes the steps that leave the grid.
    probe: Run<S::__Code, M>,
    /// `None` after an error or the last time.
    times: Option<I>,
}

impl<S: Formula<N>, M: Method, const N: usize> Stepper<S, M, N> {
    /// The states at `times`, in the order given, computed lazily in constant memory.
    ///
    /// The stepper takes the whole steps that do not pass each time, and a copy of it takes the
    /// rest. So a sample has the method's order and lies on the energy level, and the trajectory
    /// is the same, bit for bit, as without sampling. The stepper is left less than a step short
    /// of the last time. An error is the last item.
    ///
    /// ```
    /// use hamiltonian_core::prelude::*;
    ///
    /// let mut stepper = hamiltonian!(H(q; p) = (p^2 + q^2)/2).stepper([1.0, 0.0], 0.01)?;
    /// for sample in stepper.sample([0.123, 4.567]) {
    ///     let sample = sample?;
    ///     assert!((sample.state[0] - sample.time.cos()).abs() < 1e-9);
    /// }
    /// # Ok::<(), Error>(())
    /// ```
    pub fn sample<I>(&mut self, times: I) -> Samples<'_, S, M, I::IntoIter, N>
    where
        I: IntoIterator<Item: Borrow<f64>>,
    {
        Samples { probe: self.run().clone(), stepper: self, times: Some(times.into_iter()) }
    }

    /// Like [`advance_to`](Self::advance_to), but calls `go_on` after each step and stops if it
    /// returns `false`. Returns whether `t` was reached.
    ///
    /// # Errors
    /// As for [`advance_to`](Self::advance_to).
    pub fn advance_while(
        &mut self,
        t: f64,
        mut go_on: impl FnMut(&Self) -> bool,
    ) -> Result<bool, Error> {
        self.run().check_target(t)?;
        while self.run_mut().step_towards(t)?.is_some() {
            let arrived = self.run_mut().arrive_if_near(t);
            if !go_on(self) || arrived {
                return Ok(arrived);
            }
        }
        Ok(true)
    }
}

impl<S: Formula<N>, M: Method, I, const N: usize> Samples<'_, S, M, I, N> {
    #[cfg(feature = "std")]
    pub(super) fn stepper(&self) -> &Stepper<S, M, N> {
        self.stepper
    }

    fn at(&mut self, time: f64) -> Result<&S::__State, Error> {
        let run = self.stepper.run_mut();
        run.check_target(time)?;
        loop {
            match run.leg(time) {
                leg @ Leg::Whole(_) => _ = run.take(leg, time)?,
                Leg::Arrived => return Ok(State::view(run.state())),
                // The next step has not been accepted yet, so its first part has to be judged.
                Leg::Short(_) => {
                    self.probe.join(run);
                    self.probe.advance_to(time)?;
                    return Ok(State::view(self.probe.state()));
                }
            }
        }
    }
}

impl<S: Formula<N>, M: Method, I: Iterator<Item: Borrow<f64>>, const N: usize> Iterator
    for Samples<'_, S, M, I, N>
{
    type Item = Result<Sample<S::Scalar, N, S::__State>, Error>;

    fn next(&mut self) -> Option<Self::Item> {
        let time = self.times.as_mut()?.next().map(|time| *time.borrow());
        let item = time.map(|time| Ok(Sample::new(time, self.at(time)?.clone())));
        if !matches!(item, Some(Ok(_))) {
            self.times = None;
        }
        item
    }
}

impl<S: Formula<N>, M: Method, I: Iterator<Item: Borrow<f64>>, const N: usize> FusedIterator
    for Samples<'_, S, M, I, N>
{
}

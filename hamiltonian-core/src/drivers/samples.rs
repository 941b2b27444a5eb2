//! States at any times, and progress through a long run.

use core::borrow::Borrow;
use core::iter::FusedIterator;

use nalgebra::SVector;

use crate::clock::Leg;
use crate::error::Error;
use crate::method::Method;
use crate::stepper::Stepper;
use crate::system::Hamiltonian;

/// A point of a trajectory.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Sample<F, const N: usize> {
    /// The time.
    pub time: f64,
    /// The state at that time.
    pub state: SVector<F, N>,
}

/// The iterator of [`Stepper::sample`].
#[must_use = "samples are computed only as they are asked for"]
pub struct Samples<'a, S: Hamiltonian<N>, M: Method, I, const N: usize> {
    stepper: &'a mut Stepper<S, M, N>,
    /// Takes the steps that leave the grid.
    probe: Stepper<S, M, N>,
    /// `None` after an error or the last time.
    times: Option<I>,
}

impl<S: Hamiltonian<N>, M: Method, const N: usize> Stepper<S, M, N> {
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
        Samples { probe: self.clone(), stepper: self, times: Some(times.into_iter()) }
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
        self.check_target(t)?;
        while self.step_towards(t)?.is_some() {
            let arrived = self.clock.arrive_if_near(t);
            if !go_on(self) || arrived {
                return Ok(arrived);
            }
        }
        self.clock.arrive(t);
        Ok(true)
    }
}

impl<S: Hamiltonian<N>, M: Method, I, const N: usize> Samples<'_, S, M, I, N> {
    fn at(&mut self, time: f64) -> Result<Sample<S::Scalar, N>, Error> {
        self.stepper.check_target(time)?;
        loop {
            match self.stepper.clock.leg(time) {
                leg @ Leg::Whole(_) => _ = self.stepper.attempt(leg, time)?,
                Leg::Arrived => return Ok(Sample { time, state: *self.stepper.state() }),
                Leg::Short(h) => {
                    let (orbit, clock) = (&self.stepper.orbit, self.stepper.clock);
                    if self.stepper.method.tolerance().is_some() {
                        // The planned step has not passed error control, so its parts must.
                        self.probe.jump_to(orbit, clock);
                        self.probe.run_to(time)?;
                    } else {
                        self.probe.branch(orbit, clock, h)?;
                    }
                    return Ok(Sample { time, state: *self.probe.state() });
                }
            }
        }
    }
}

impl<S: Hamiltonian<N>, M: Method, I: Iterator<Item: Borrow<f64>>, const N: usize> Iterator
    for Samples<'_, S, M, I, N>
{
    type Item = Result<Sample<S::Scalar, N>, Error>;

    fn next(&mut self) -> Option<Self::Item> {
        let time = self.times.as_mut()?.next();
        let item = time.map(|time| self.at(*time.borrow()));
        if !matches!(item, Some(Ok(_))) {
            self.times = None;
        }
        item
    }
}

impl<S: Hamiltonian<N>, M: Method, I: Iterator<Item: Borrow<f64>>, const N: usize> FusedIterator
    for Samples<'_, S, M, I, N>
{
}

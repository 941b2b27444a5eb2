//! Events and Poincaré sections: the zeros of functions along the trajectory.

mod locate;
mod probe;
mod scan;
mod search;

use core::fmt;
use core::iter::FusedIterator;
use core::marker::PhantomData;

use nalgebra::SVector;

use super::samples::Sample;
use crate::error::Error;
use crate::kernels::Formula;
use crate::method::Method;
use crate::stepper::Stepper;
use search::Search;

pub use search::Direction;

/// A zero of one of several event functions. For a run-time size, `Y` is a `DVector`.
#[derive(Clone, Copy, PartialEq)]
#[non_exhaustive]
pub struct Event<F, const N: usize, Y = SVector<F, N>> {
    /// The time.
    pub time: f64,
    /// The state at that time.
    pub state: Y,
    /// The place of the function in the array.
    pub index: usize,
    scalar: PhantomData<F>,
}

impl<F, const N: usize, Y: fmt::Debug> fmt::Debug for Event<F, N, Y> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Event")
            .field("time", &self.time)
            .field("state", &self.state)
            .field("index", &self.index)
            .finish()
    }
}

/// The iterator of [`Stepper::crossings`].
#[must_use = "crossings are found only as they are asked for"]
pub struct Crossings<'a, S: Formula<N>, M: Method, G, const N: usize = 0> {
    search: Search<'a, S, M, 1, N>,
    g: G,
}

/// The iterator of [`Stepper::events`], for `K` functions.
#[must_use = "events are found only as they are asked for"]
pub struct Events<'a, S: Formula<N>, M: Method, G, const K: usize, const N: usize = 0> {
    search: Search<'a, S, M, K, N>,
    g: G,
}

impl<S: Formula<N>, M: Method, const N: usize> Stepper<S, M, N> {
    /// The zeros of `g(t, &y)` from now until `t_end`, in the order that the run meets them.
    ///
    /// Each is located to round-off, on the energy level. A zero at the start is not reported.
    /// The stepper is left on the crossing that was last returned, so the caller can stop there,
    /// change the state and search on; once the iterator ends, it is at `t_end`. An error is the
    /// last item.
    ///
    /// `g` may have corners, and may swing faster than the state. A jump across zero is a
    /// crossing in the direction of the jump, with the state just after it. A touch without a
    /// change of sign can be missed, and so can a spike of which the values around it show nothing.
    ///
    /// ```
    /// use hamiltonian_core::prelude::*;
    ///
    /// let mut ball = hamiltonian!(H(z; p) = p^2/2 + 10*z).stepper([5.0, 0.0], 0.3)?;
    /// let landing = ball.crossings(9.0, Direction::Falling, |_, y| y[0]).next().unwrap()?;
    /// assert!((landing.time - 1.0).abs() < 1e-14);
    /// ball.set_state([0.0, -0.8 * landing.state[1]])?;
    /// # Ok::<(), Error>(())
    /// ```
    pub fn crossings<G>(
        &mut self,
        t_end: f64,
        direction: Direction,
        g: G,
    ) -> Crossings<'_, S, M, G, N>
    where
        G: FnMut(f64, &S::__State) -> S::Scalar,
    {
        Crossings { search: Search::new(self, t_end, direction), g }
    }

    /// Like [`crossings`](Self::crossings), for an array of functions.
    ///
    /// Simultaneous events come in the order of their indices. If the caller stops among them, the
    /// next search begins with the rest, unless the state has been moved off their surfaces.
    ///
    /// ```
    /// use hamiltonian_core::prelude::*;
    ///
    /// let balls = hamiltonian!(H(a, b; u, v) = (u^2 + v^2)/2 + 10*(a + b));
    /// let mut stepper = balls.adaptive([20.0, 5.0, 0.0, 0.0], 1e-12)?;
    /// let mut landings = stepper.events(9.0, Direction::Falling, |_, y| [y[0], y[1]]);
    /// let (first, second) = (landings.next().unwrap()?, landings.next().unwrap()?);
    /// assert_eq!((first.index, second.index), (1, 0));
    /// assert!((second.time - 2.0).abs() < 1e-14);
    /// # Ok::<(), Error>(())
    /// ```
    pub fn events<G, const K: usize>(
        &mut self,
        t_end: f64,
        direction: Direction,
        g: G,
    ) -> Events<'_, S, M, G, K, N>
    where
        G: FnMut(f64, &S::__State) -> [S::Scalar; K],
    {
        Events { search: Search::new(self, t_end, direction), g }
    }
}

impl<S: Formula<N>, M: Method, G, const N: usize> Crossings<'_, S, M, G, N> {
    pub(super) fn stepper(&self) -> &Stepper<S, M, N> {
        self.search.stepper()
    }
}

impl<S: Formula<N>, M: Method, G, const K: usize, const N: usize> Events<'_, S, M, G, K, N> {
    pub(super) fn stepper(&self) -> &Stepper<S, M, N> {
        self.search.stepper()
    }
}

impl<S: Formula<N>, M: Method, G, const N: usize> Iterator for Crossings<'_, S, M, G, N>
where
    G: FnMut(f64, &S::__State) -> S::Scalar,
{
    type Item = Result<Sample<S::Scalar, N, S::__State>, Error>;

    fn next(&mut self) -> Option<Self::Item> {
        let found = self.search.next(&mut |t, y| [(self.g)(t, y).into()])?;
        Some(found.map(|_| Sample::new(self.stepper().time(), self.stepper().state().clone())))
    }
}

impl<S: Formula<N>, M: Method, G, const K: usize, const N: usize> Iterator
    for Events<'_, S, M, G, K, N>
where
    G: FnMut(f64, &S::__State) -> [S::Scalar; K],
{
    type Item = Result<Event<S::Scalar, N, S::__State>, Error>;

    fn next(&mut self) -> Option<Self::Item> {
        let found = self.search.next(&mut |t, y| (self.g)(t, y).map(Into::into))?;
        let (time, state) = (self.stepper().time(), self.stepper().state().clone());
        Some(found.map(|index| Event { time, state, index, scalar: PhantomData }))
    }
}

impl<S: Formula<N>, M: Method, G, const N: usize> FusedIterator for Crossings<'_, S, M, G, N> where
    G: FnMut(f64, &S::__State) -> S::Scalar
{
}

impl<S: Formula<N>, M: Method, G, const K: usize, const N: usize> FusedIterator
    for Events<'_, S, M, G, K, N>
where
    G: FnMut(f64, &S::__State) -> [S::Scalar; K],
{
}

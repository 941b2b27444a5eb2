//! Events and Poincaré sections: the zeros of a function along the trajectory.

use core::iter::FusedIterator;

use nalgebra::SVector;

use super::samples::Sample;
use super::scan::{MAX_INTERVALS, Point, Scan, locate};
use crate::clock::{Clock, Leg};
use crate::error::{Error, ErrorKind};
use crate::method::{Method, Path};
use crate::number::{Float, Real};
use crate::orbit::Orbit;
use crate::stepper::Stepper;
use crate::system::Hamiltonian;

/// Which zeros of an event function count. It is judged as time increases, even in a backward run.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Direction {
    /// From negative to positive.
    Rising,
    /// From positive to negative.
    Falling,
    /// Either.
    Any,
}

/// Where the last search for crossings left a stepper.
#[derive(Clone, Copy, Debug)]
pub struct Bookmark {
    /// The time, or NaN if there has been no search.
    pub time: f64,
    /// Whether that was a crossing, rather than the search's end.
    pub on_crossing: bool,
}

impl Bookmark {
    pub const NONE: Self = Self { time: f64::NAN, on_crossing: false };

    /// The fraction of the step `h` within which a zero is the start of a search at `time`.
    fn blind_spot<F: Float>(self, time: f64, h: f64) -> f64 {
        let time_rounding = (4.0 * f64::EPSILON * time / h).abs().min(0.25);
        match (self.time == time, self.on_crossing) {
            // A bounce passes back through the surface, more slowly than it came.
            (true, true) => Real::sqrt(F::ULP) + time_rounding,
            (true, false) => 0.0,
            (false, _) => 64.0 * F::ULP + time_rounding,
        }
    }
}

/// The iterator of [`Stepper::crossings`].
#[must_use = "crossings are found only as they are asked for"]
pub struct Crossings<'a, S: Hamiltonian<N>, M: Method, G, const N: usize> {
    probe: Probe<'a, S, M, G, N>,
    /// Runs along the grid, a step ahead of the probe.
    scout: Stepper<S, M, N>,
    path: Path<S, N>,
    scan: Scan,
    /// The point of the scan to look at next.
    cursor: usize,
    end: f64,
    direction: Direction,
    /// The fraction of the present step within which a zero is the start.
    blind_spot: f64,
    finished: bool,
}

/// Evaluates the event function inside the scout's last step, by moving the caller's stepper there.
struct Probe<'a, S: Hamiltonian<N>, M: Method, G, const N: usize> {
    stepper: &'a mut Stepper<S, M, N>,
    event: G,
    /// The start of the step, and its size.
    orbit: Orbit<S, S::Scalar, N>,
    clock: Clock,
    h: f64,
}

impl<S: Hamiltonian<N>, M: Method, const N: usize> Stepper<S, M, N> {
    /// The zeros of `g(t, &y)` from now until `t_end`, in the order that the run meets them.
    ///
    /// Each is located to round-off, on the energy level. A zero at the start is not reported.
    /// The stepper is left on the crossing that was last returned, so the caller can stop there,
    /// change the state and search on; once the iterator ends, it is at `t_end`. An error is the
    /// last item.
    ///
    /// Each step is scanned at several points, and near misses between them are searched. A
    /// touch without a change of sign can be missed, and so can zeros of a `g` that varies much
    /// faster than the state.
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
        G: FnMut(f64, &SVector<S::Scalar, N>) -> S::Scalar,
    {
        Crossings {
            scout: self.clone(),
            path: Path::new(),
            scan: Scan::new(),
            cursor: 0,
            end: t_end,
            direction,
            blind_spot: 0.0,
            finished: false,
            probe: Probe {
                orbit: Orbit::new(),
                clock: self.clock,
                stepper: self,
                event: g,
                h: 0.0,
            },
        }
    }
}

impl<S: Hamiltonian<N>, M: Method, G, const N: usize> Probe<'_, S, M, G, N>
where
    G: FnMut(f64, &SVector<S::Scalar, N>) -> S::Scalar,
{
    fn checked(event: &mut G, stepper: &Stepper<S, M, N>) -> Result<f64, Error> {
        let value: f64 = event(stepper.time(), stepper.state()).into();
        if value.is_finite() {
            Ok(value)
        } else {
            Err(stepper.clock.error(ErrorKind::NonFiniteEvent))
        }
    }

    /// The event function at a fraction `at` of the step.
    fn value(&mut self, at: f64) -> Result<f64, Error> {
        self.stepper.branch(&self.orbit, self.clock, at * self.h)?;
        Self::checked(&mut self.event, self.stepper)
    }
}

impl<S: Hamiltonian<N>, M: Method, G, const N: usize> Crossings<'_, S, M, G, N>
where
    G: FnMut(f64, &SVector<S::Scalar, N>) -> S::Scalar,
{
    /// Takes the scout's next step and scans it. Returns `false` at the end.
    fn scan_next_step(&mut self) -> Result<bool, Error> {
        let (probe, scout) = (&mut self.probe, &mut self.scout);
        let first = if let Some(last) = self.scan.points().last() {
            last.value
        } else {
            scout.check_target(self.end)?;
            Probe::checked(&mut probe.event, scout)?
        };
        probe.orbit.clone_from(&scout.orbit);
        probe.clock = scout.clock;
        let Some(h) = scout.step_towards(self.end)? else {
            scout.clock.arrive(self.end);
            return Ok(false);
        };
        scout.trace(probe.clock.time, h, &mut self.path);
        scout.clock.arrive_if_near(self.end);
        probe.h = h;
        let at_start = self.scan.points().is_empty();
        self.blind_spot = if at_start {
            scout.bookmark.blind_spot::<S::Scalar>(probe.clock.time, h)
        } else {
            0.0
        };

        let intervals = (2 * (self.path.terms - 1)).clamp(4, MAX_INTERVALS);
        let mut state = *scout.state();
        self.scan.clear();
        self.scan.push(Point::exact(0.0, first));
        for k in 1..intervals {
            let at = k as f64 / intervals as f64;
            self.path.evaluate(2.0 * at - 1.0, &mut state.data.0[0]);
            let value: f64 = (probe.event)(probe.clock.time + at * h, &state).into();
            let sketched = Point { at, value, exact: false };
            self.scan.push(if value.is_finite() {
                sketched
            } else {
                Point::exact(at, probe.value(at)?)
            });
        }
        self.scan.push(Point::exact(1.0, Probe::checked(&mut probe.event, scout)?));
        self.scan.resolve(&mut |at| probe.value(at))?;
        self.cursor = 1;
        Ok(true)
    }

    /// Moves the caller's stepper to the zero between two points. Returns its place in the step.
    fn move_to_zero(&mut self, before: Point, mut after: Point) -> Result<f64, Error> {
        let probe = &mut self.probe;
        if after.at == 1.0 {
            // A two-step method's grid point is O(h⁵) off the probe's curve, so the zero that it
            // brackets may lie just past the end of the step.
            let last_step = self.scout.clock.leg(self.end) == Leg::Arrived;
            let mut bracket = None;
            for &at in &[1.0, 1.0625][..if last_step { 1 } else { 2 }] {
                if bracket.is_none() && after.value != 0.0 {
                    bracket = Some(Point::exact(at, probe.value(at)?))
                        .filter(|end| end.sign() != before.sign());
                }
            }
            let Some(end) = bracket else {
                probe.stepper.jump_to(&self.scout.orbit, self.scout.clock);
                return Ok(1.0);
            };
            after = end;
        }
        let at = locate(before, after, 2.0 * <S::Scalar as Float>::ULP, &mut |at| probe.value(at))?;
        probe.value(at)?;
        Ok(at)
    }

    /// Moves the caller's stepper to the next crossing. Returns `false` if there is none.
    fn search(&mut self) -> Result<bool, Error> {
        loop {
            if self.cursor >= self.scan.points().len() && !self.scan_next_step()? {
                return Ok(false);
            }
            let (before, after) =
                (self.scan.points()[self.cursor - 1], self.scan.points()[self.cursor]);
            self.cursor += 1;
            // An exact zero counts as the run reaches it, and not again as it leaves.
            if before.value == 0.0 || before.sign() == after.sign() {
                continue;
            }
            let rising = (before.value < 0.0) == (self.probe.h > 0.0);
            let wanted =
                self.direction == Direction::Any || rising == (self.direction == Direction::Rising);
            if wanted && self.move_to_zero(before, after)? > self.blind_spot {
                return Ok(true);
            }
        }
    }
}

impl<S: Hamiltonian<N>, M: Method, G, const N: usize> Iterator for Crossings<'_, S, M, G, N>
where
    G: FnMut(f64, &SVector<S::Scalar, N>) -> S::Scalar,
{
    type Item = Result<Sample<S::Scalar, N>, Error>;

    fn next(&mut self) -> Option<Self::Item> {
        if self.finished {
            return None;
        }
        let found = self.search();
        let stepper = &mut *self.probe.stepper;
        self.finished = found != Ok(true);
        if self.finished {
            core::mem::swap(stepper, &mut self.scout);
        }
        // A search that has not moved leaves the stepper on the crossing that it may have been on.
        if !self.finished || stepper.bookmark.time != stepper.time() {
            stepper.bookmark = Bookmark { time: stepper.time(), on_crossing: !self.finished };
        }
        found
            .map(|found| found.then(|| Sample { time: stepper.time(), state: *stepper.state() }))
            .transpose()
    }
}

impl<S: Hamiltonian<N>, M: Method, G, const N: usize> FusedIterator for Crossings<'_, S, M, G, N> where
    G: FnMut(f64, &SVector<S::Scalar, N>) -> S::Scalar
{
}

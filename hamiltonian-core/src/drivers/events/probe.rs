//! Evaluates event functions inside a step that has been taken.

use core::array::from_fn;

use super::locate::{Curve, Point};
use super::scan::Grain;
use crate::clock::Leg;
use crate::error::{Error, ErrorKind};
use crate::kernels::{Formula, Kernels};
use crate::method::{Method, PathOf};
use crate::number::{Element, Number};
use crate::run::{Position, Run};
use crate::state::State;
use crate::stepper::Stepper;

/// The rounding of a state that a step has solved for and corrected.
const STATE_ULPS: f64 = 4.0;

/// The event functions of a state `Y`.
pub type Functions<'a, Y, const K: usize> = &'a mut dyn FnMut(f64, &Y) -> [f64; K];

/// A scout that runs along the grid, and the caller's stepper, which moves about in its last step.
pub struct Probe<'a, S: Formula<N>, M: Method, const N: usize> {
    stepper: &'a mut Stepper<S, M, N>,
    scout: Run<S::__Code, M>,
    /// The start of the step, its size and its polynomial.
    start: Position<S::__Code>,
    h: f64,
    path: PathOf<S::__Code>,
    /// The fraction of the step that the stepper is at, or NaN.
    at: f64,
    sketched: S::__State,
}

impl<'a, S: Formula<N>, M: Method, const N: usize> Probe<'a, S, M, N> {
    pub fn new(stepper: &'a mut Stepper<S, M, N>) -> Self {
        let (scout, sketched) = (stepper.run().clone(), stepper.state().clone());
        let (start, mut path) = (scout.position(), scout.new_path());
        path.hold(scout.state());
        Self { stepper, scout, start, h: 0.0, path, at: f64::NAN, sketched }
    }

    pub fn stepper(&self) -> &Stepper<S, M, N> {
        self.stepper
    }

    pub fn stepper_mut(&mut self) -> &mut Stepper<S, M, N> {
        self.stepper
    }

    pub fn is_forward(&self) -> bool {
        self.h > 0.0
    }

    /// Takes the scout's next step towards `end`, unless it is there.
    pub fn step(&mut self, end: f64) -> Result<Option<Grain>, Error> {
        self.scout.mark(&mut self.start);
        let t = self.scout.time();
        let Some(h) = self.scout.step_towards(end)? else { return Ok(None) };
        self.scout.trace(t, h, &mut self.path);
        self.path.end_at(self.scout.state());
        self.scout.arrive_if_near(end);
        (self.h, self.at) = (h, f64::NAN);
        let time_rounding = (4.0 * f64::EPSILON * t / h).abs().min(0.25);
        let degree = self.path.terms() - 1;
        Ok(Some(Grain { length: h.abs(), degree, ulp: S::Scalar::ULP, time_rounding }))
    }

    /// Whether the stepper may go a little past the end of the step, on the way to `end`.
    pub fn may_overshoot(&self, end: f64) -> bool {
        let smooth = !S::__Code::STRUCTURE.piecewise;
        smooth && !self.scout.is_adaptive() && self.scout.leg(end) != Leg::Arrived
    }

    /// Moves the stepper to the fraction `at` of the step. Its end is the scout's own state.
    pub fn go_to(&mut self, at: f64) -> Result<(), Error> {
        if at != core::mem::replace(&mut self.at, f64::NAN) {
            if at == 1.0 {
                self.stepper.run_mut().join(&self.scout);
            } else {
                self.stepper.run_mut().branch(&self.start, at * self.h)?;
            }
        }
        self.at = at;
        Ok(())
    }

    /// Leaves the stepper where the scout is, with its history.
    pub fn finish(&mut self) {
        core::mem::swap(self.stepper.run_mut(), &mut self.scout);
    }

    /// The values of `g` where the scout is.
    pub fn values<const K: usize>(
        &self,
        g: Functions<'_, S::__State, K>,
    ) -> Result<[f64; K], Error> {
        Self::checked(g, &self.scout)
    }

    fn checked<const K: usize>(
        g: Functions<'_, S::__State, K>,
        run: &Run<S::__Code, M>,
    ) -> Result<[f64; K], Error> {
        let values = g(run.time(), State::view(run.state()));
        let finite = values.iter().all(|value| value.is_finite());
        if finite { Ok(values) } else { Err(run.clock().error(ErrorKind::NonFiniteEvent)) }
    }

    fn time(&self, at: f64) -> f64 {
        self.start.clock().time() + at * self.h
    }
}

impl<S: Formula<N>, M: Method, const K: usize, const N: usize> Curve<K>
    for (&mut Probe<'_, S, M, N>, Functions<'_, S::__State, K>)
{
    fn sketch(&mut self, at: f64) -> [f64; K] {
        let (probe, g) = self;
        probe.path.evaluate(at, probe.sketched.components_mut());
        g(probe.time(at), &probe.sketched)
    }

    fn exact(&mut self, at: f64) -> Result<Point<K>, Error> {
        let (probe, g) = self;
        probe.go_to(at)?;
        Ok(Point { at, values: Probe::<S, M, N>::checked(*g, probe.stepper.run())?, exact: true })
    }

    fn noise(&mut self, at: f64) -> [f64; K] {
        let (plain, mut noise) = (self.sketch(at), [0.0; K]);
        let (probe, g) = self;
        // Nudges of unequal size, so that they do not cancel in a difference of components.
        for period in [2, 3, 5] {
            let y = probe.sketched.components_mut();
            probe.path.change(at, y);
            for (i, (y, &start)) in y.iter_mut().zip(probe.path.start()).enumerate() {
                let ulps = STATE_ULPS * (1.0 - 2.0 * (i % period) as f64 / period as f64);
                *y = (start + *y) + start.larger(-start).larger(y.larger(-*y)) * Number::ulps(ulps);
            }
            let nudged = g(probe.time(at), &probe.sketched);
            noise = from_fn(|k| f64::max(noise[k], (nudged[k] - plain[k]).abs()));
        }
        noise
    }
}

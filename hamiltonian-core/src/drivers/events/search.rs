//! Turns the changes of sign that a scan meets into events: in order, and each once.

use core::array::from_fn;

use super::locate::{Curve, Point, locate};
use super::probe::{Functions, Probe};
use super::scan::{Grain, Scan};
use crate::error::Error;
use crate::kernels::Formula;
use crate::method::Method;
use crate::number::Real;
use crate::stepper::Stepper;
use crate::stop::Stop;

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

/// Zeros that are this many ulps of their place apart are simultaneous: twice what `locate` leaves.
const SIMULTANEOUS_ULPS: f64 = 4.0;
/// How far past the end of a step its zero is looked for.
const OVERSHOOT: f64 = 1.0 / 16.0;

/// A search for the zeros of `K` functions.
pub struct Search<'a, S: Formula<N>, M: Method, const K: usize, const N: usize> {
    probe: Probe<'a, S, M, N>,
    end: f64,
    direction: Direction,
    /// `None` before the first item.
    sieve: Option<Sieve<K>>,
    finished: bool,
}

/// The part of a search that knows nothing of the system.
struct Sieve<const K: usize> {
    scan: Scan<K>,
    grain: Grain,
    /// An exact point up to which every zero has been dealt with.
    passed: Point<K>,
    /// For a function that starts on its surface, the size below which it has not left it.
    surface: [Option<f64>; K],
    /// Whether that is because of an event there.
    resumed: bool,
    /// For how much longer a zero can be that of the start, as a fraction of the step.
    blind_spot: f64,
    /// The functions with an event where the stepper is, and those of them not yet returned.
    found: [bool; K],
    pending: [bool; K],
}

impl<'a, S: Formula<N>, M: Method, const K: usize, const N: usize> Search<'a, S, M, K, N> {
    pub fn new(stepper: &'a mut Stepper<S, M, N>, end: f64, direction: Direction) -> Self {
        Self { probe: Probe::new(stepper), end, direction, sieve: None, finished: false }
    }

    pub fn stepper(&self) -> &Stepper<S, M, N> {
        self.probe.stepper()
    }

    /// Moves the stepper to the next event, and returns its index.
    pub fn next(&mut self, g: Functions<'_, S::__State, K>) -> Option<Result<usize, Error>> {
        if self.finished {
            return None;
        }
        let found = self.search(g).transpose();
        self.finished = !matches!(found, Some(Ok(_)));
        if self.finished {
            self.probe.finish();
        }
        let stepper = self.probe.stepper_mut();
        // A search that has done nothing leaves the stepper on the event that it may have been on.
        if let Some(sieve) = &self.sieve
            && (!self.finished || sieve.grain.length > 0.0)
        {
            *stepper.stop_mut() = sieve.stop(stepper.time());
        }
        found
    }

    fn search(&mut self, g: Functions<'_, S::__State, K>) -> Result<Option<usize>, Error> {
        let probe = &mut self.probe;
        let sieve = match &mut self.sieve {
            Some(sieve) => sieve,
            unset => {
                probe.stepper().run().check_target(self.end)?;
                let (time, values) = (probe.stepper().time(), probe.values(g)?);
                let stop = Some(*probe.stepper_mut().stop_mut()).filter(|stop| stop.time() == time);
                let noise = (&mut *probe, &mut *g as Functions<'_, _, K>).noise(0.0);
                unset.insert(Sieve::new(values, noise, stop))
            }
        };
        loop {
            if let Some(index) = sieve.pending.iter().position(|&pending| pending) {
                sieve.pending[index] = false;
                return Ok(Some(index));
            }
            let before = sieve.passed;
            let rising = match self.direction {
                Direction::Any => None,
                direction => Some((direction == Direction::Rising) == probe.is_forward()),
            };
            if sieve.sift(&mut (&mut *probe, &mut *g as Functions<'_, _, K>), rising)? {
                let mut at = sieve.passed.at;
                if at == 1.0 && probe.may_overshoot(self.end) {
                    at = sieve
                        .past_the_end(&mut (&mut *probe, &mut *g as Functions<'_, _, K>), &before);
                }
                probe.go_to(at)?;
            } else if let Some(grain) = probe.step(self.end)? {
                let end = probe.values(g)?;
                sieve.enter(&mut (&mut *probe, &mut *g as Functions<'_, _, K>), grain, end)?;
            } else {
                return Ok(None);
            }
        }
    }
}

impl<const K: usize> Sieve<K> {
    /// Starts from `values` with this `noise`, where an earlier search may have made a `stop`.
    fn new(values: [f64; K], noise: [f64; K], stop: Option<Stop>) -> Self {
        let pending = from_fn(|k| {
            stop.is_some_and(|stop| stop.is_pending((k, K), values[k].abs() - noise[k]))
        });
        let on_surface = |k| pending[k] || stop.is_none_or(|stop| stop.is_spent((k, K)));
        let scan = Scan::new(values);
        Self {
            passed: *scan.here(),
            scan,
            grain: Grain::default(),
            surface: from_fn(|k| on_surface(k).then(|| values[k].abs() + noise[k])),
            resumed: stop.is_some(),
            blind_spot: 0.0,
            found: pending,
            pending,
        }
    }

    /// What the next search has to know, if it starts at this `time`.
    fn stop(&self, time: f64) -> Stop {
        let spent: [bool; K] = from_fn(|k| self.found[k] || self.surface[k].is_some());
        Stop::new(time, &self.passed.values, &spent, &self.pending)
    }

    /// Goes on into the next step, which ends with the values `end`.
    fn enter(
        &mut self,
        curve: &mut dyn Curve<K>,
        grain: Grain,
        end: [f64; K],
    ) -> Result<(), Error> {
        if self.grain.length == 0.0 {
            // A bounce passes back through the surface, perhaps far more slowly than it came.
            let rounding = if self.resumed { Real::sqrt(grain.ulp) } else { 64.0 * grain.ulp };
            self.blind_spot = rounding + grain.time_rounding;
        } else {
            self.blind_spot = (self.blind_spot - 1.0) * (self.grain.length / grain.length);
        }
        (self.grain, self.passed.at, self.found) = (grain, 0.0, [false; K]);
        self.scan.enter(curve, grain, end)
    }

    /// Goes to the next event in the step, and returns whether there is one. If `rising` is given,
    /// only zeros count at which a function does, or does not, rise in the direction of the run.
    fn sift(&mut self, curve: &mut dyn Curve<K>, rising: Option<bool>) -> Result<bool, Error> {
        loop {
            let (passed, here) = (self.passed, *self.scan.here());
            let wanted: [bool; K] = from_fn(|k| {
                passed.crosses(&here, k) && rising.is_none_or(|up| up == (passed.values[k] < 0.0))
            });
            let leaves = |k: usize| self.surface[k].is_some_and(|size| here.values[k].abs() > size);
            if !here.exact
                && (0..K).any(|k| {
                    passed.sign(k) != here.sign(k) || leaves(k) && here.at <= self.blind_spot
                })
            {
                self.scan.sharpen(curve)?;
                continue;
            } else if here.exact && wanted.contains(&true) {
                let zero = self.earliest(curve, wanted)?;
                let counts = |k: usize| self.surface[k].is_none() || zero.at > self.blind_spot;
                self.found = from_fn(|k| wanted[k] && passed.crosses(&zero, k) && counts(k));
                self.pending = self.found;
                self.pass(zero);
                if self.found.contains(&true) {
                    return Ok(true);
                }
                continue;
            } else if here.exact && here.at > passed.at {
                self.found = [false; K];
                self.pass(here);
            }
            if self.scan.is_done() {
                return Ok(false);
            }
            self.scan.advance(curve)?;
        }
    }

    fn pass(&mut self, point: Point<K>) {
        self.passed = point;
        // A function of time may be off its surface by the rounding of the time alone.
        let early = point.at <= self.grain.time_rounding;
        for (surface, value) in self.surface.iter_mut().zip(point.values) {
            let stays = |size: &f64| point.at <= self.blind_spot && (early || value.abs() <= *size);
            *surface = surface.filter(stays);
        }
    }

    /// The first zero of the `wanted` functions, which have all changed sign where the scan is.
    fn earliest(&self, curve: &mut dyn Curve<K>, wanted: [bool; K]) -> Result<Point<K>, Error> {
        let (mut first, ulp) = (None::<Point<K>>, self.grain.ulp);
        for k in (0..K).filter(|&k| wanted[k]) {
            let after = first.unwrap_or(*self.scan.here());
            if self.passed.crosses(&after, k) {
                let zero = locate(curve, k, [self.passed, *self.scan.behind(), after], ulp)?;
                if first.is_none() || zero.at < after.at * (1.0 - SIMULTANEOUS_ULPS * ulp) {
                    first = Some(zero);
                }
            }
        }
        Ok(first.unwrap_or(*self.scan.here()))
    }

    /// The place of the zero that the end of the step has just shown, coming from `before`.
    ///
    /// A two-step method's grid point is O(h⁵) off the curve of the exact values, so on that curve
    /// the zero may be a little later. If it is not there, the grid point stands for it.
    fn past_the_end(&self, curve: &mut dyn Curve<K>, before: &Point<K>) -> f64 {
        let k =
            self.found.iter().position(|&found| found).filter(|&k| self.passed.values[k] != 0.0);
        let zero = k.and_then(|k| {
            let [near, far] = [1.0 + f64::EPSILON, 1.0 + OVERSHOOT].map(|at| curve.exact(at).ok());
            let (near, far) = (near?, far?);
            (near.sign(k) == before.sign(k) && near.crosses(&far, k)).then_some(())?;
            locate(curve, k, [near, near, far], self.grain.ulp).ok()
        });
        zero.map_or(1.0, |zero| zero.at)
    }
}

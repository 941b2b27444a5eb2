//! Carries tangent vectors along one step, if that is short enough for them.

use alloc::vec;
use alloc::vec::Vec;
use core::array::from_fn;

use super::collocation::Collocation;
use super::frame::Frame;
use super::irregular;
use crate::error::ErrorKind;
use crate::limits::{GROWTH_LIMIT, PATIENT_ITERATIONS, RETRY, SHRINK_LIMIT};
use crate::method::hbvm::Tableau;
use crate::model::{GAPS, Watch};
use crate::number::{Block, Element, Real, WIDTH};
use crate::path::Path;
use crate::storage::Storage;

/// What three solves leave in the difference of their results. The tolerance is at least 4 times that.
const NOISE_ULPS: f64 = 16.0;

/// What has become of a step.
pub enum Verdict {
    /// The next may be longer by `growth`.
    Taken { growth: f64 },
    /// This `share` of it may do.
    Refused { kind: ErrorKind, share: f64 },
}

/// The step `h` from time `t` along `path`.
pub struct Course<'a, F: Element, B: Storage> {
    pub field: &'a mut dyn Watch<F>,
    pub t: f64,
    pub h: f64,
    pub path: &'a Path<F, B>,
}

/// The solver, and its working space.
pub struct Transport<F: Element> {
    collocation: Collocation,
    tolerance: Option<f64>,
    /// A state, a direction, and the change of the rate along it.
    state: Vec<F>,
    axis: Vec<F>,
    column: Vec<F>,
    samples: Vec<Block<F>>,
    /// How many irregular numbers have been used.
    draws: u64,
}

impl<F: Element> Transport<F> {
    /// For `n` components, on the nodes of `tableau`.
    pub fn new(tableau: &Tableau, tolerance: Option<f64>, n: usize) -> Result<Self, ErrorKind> {
        let [state, axis, column] = [(); 3].map(|()| vec![F::zero(); n]);
        let tolerance = tolerance.map(|tolerance| tolerance.max(4.0 * NOISE_ULPS * F::ULP));
        let (collocation, samples) = (Collocation::new(tableau, n)?, vec![Block::default(); n]);
        Ok(Self { collocation, tolerance, state, axis, column, samples, draws: 0 })
    }

    /// Carries `frame` along `course`. At the `last_chance`, as where the Hessian is singular,
    /// half the digits of the tolerance will do.
    pub fn attempt<B: Storage>(
        &mut self,
        course: &mut Course<'_, F, B>,
        frame: &mut Frame,
        last_chance: bool,
    ) -> Verdict {
        let refuse = |kind| Verdict::Refused { kind, share: RETRY };
        if !last_chance && course.field.structure().watched && self.is_rough(course) {
            return refuse(ErrorKind::Unresolved);
        }
        let outcome = match self.tolerance {
            Some(tolerance) if last_chance => self.adaptive(course, frame, Real::sqrt(tolerance)),
            Some(tolerance) => self.adaptive(course, frame, tolerance),
            None => self.fixed(course, frame),
        };
        outcome.unwrap_or_else(refuse)
    }

    fn fixed<B: Storage>(
        &mut self,
        course: &mut Course<'_, F, B>,
        frame: &mut Frame,
    ) -> Result<Verdict, ErrorKind> {
        self.linearise(course, 0.0, 1.0)?;
        frame.survey(self.collocation.terms());
        let (v, weights) = frame.parts();
        if self.collocation.substitute(v, weights, F::ULP).is_none() {
            // So fast a growth is beyond the method. Under forces it is taken for a decay.
            if !course.field.structure().mechanics.driven && !self.collocation.oscillates(weights) {
                return Err(ErrorKind::Unstable);
            }
            self.collocation.eliminate(v, weights)?;
        }
        Ok(Verdict::Taken { growth: GROWTH_LIMIT })
    }

    /// Judges the step by a vector that holds some of every mode: one step and two halves have to
    /// agree in each component. Far too long a step would pass that test, but fails to converge.
    fn adaptive<B: Storage>(
        &mut self,
        course: &mut Course<'_, F, B>,
        frame: &mut Frame,
        tolerance: f64,
    ) -> Result<Verdict, ErrorKind> {
        let too_long = ErrorKind::StepTooSmall;
        self.linearise(course, 0.0, 0.5)?;
        // The first half stands for the whole, since the weights are needed from here on.
        frame.survey(self.collocation.terms().map(|(i, j, term)| (i, j, 2.0 * term)));
        let (v, weights) = frame.parts();
        let start: Vec<f64> = (self.draws..).zip(weights).map(|(k, d)| irregular(k) / d).collect();
        self.draws += start.len() as u64;
        let (mut whole, mut halves) = (start.clone(), start.clone());
        self.collocation.substitute(&mut halves, weights, F::ULP).ok_or(too_long)?;
        let middle = halves.clone();
        self.linearise(course, 0.5, 0.5)?;
        self.collocation.substitute(&mut halves, weights, F::ULP).ok_or(too_long)?;
        self.linearise(course, 0.0, 1.0)?;
        let sweeps = self.collocation.substitute(&mut whole, weights, F::ULP).ok_or(too_long)?;

        let size = |i: usize| start[i].abs().max(middle[i].abs()).max(halves[i].abs());
        let errors = (0..start.len()).map(|i| (whole[i] - halves[i]).abs() / size(i));
        let error = (errors.fold(0.0, f64::max) - NOISE_ULPS * F::ULP).max(0.0);
        let accurate =
            Real::powf(0.25 * tolerance / error, 1.0 / (self.collocation.order() + 1) as f64);
        // Aim at two thirds of the sweeps that are allowed. They grow about as the step's root.
        let room = (2 * PATIENT_ITERATIONS) as f64 / (3 * sweeps) as f64;
        let growth = accurate.min(room).clamp(SHRINK_LIMIT, GROWTH_LIMIT);
        if error > tolerance {
            return Ok(Verdict::Refused { kind: too_long, share: growth });
        }
        self.collocation.substitute(v, weights, F::ULP).ok_or(too_long)?;
        Ok(Verdict::Taken { growth })
    }

    /// Takes the Jacobians for the part of `course` from the fraction `start`, over `width`.
    fn linearise<B: Storage>(
        &mut self,
        course: &mut Course<'_, F, B>,
        start: f64,
        width: f64,
    ) -> Result<(), ErrorKind> {
        let Self { collocation, state, axis, column, .. } = self;
        let mut finite = true;
        collocation.linearise(|c, entries| {
            let at = start + c * width;
            course.path.evaluate(at, state);
            for j in 0..state.len() {
                axis[j] = F::constant(width * course.h);
                course.field.rate_along(F::constant(course.t + at * course.h), state, axis, column);
                axis[j] = F::zero();
                for (i, &entry) in column.iter().enumerate().filter(|(_, x)| **x != F::zero()) {
                    finite &= entry.finite();
                    entries.push((i, j, entry.into()));
                }
            }
        });
        if finite { Ok(()) } else { Err(course.field.not_finite()) }
    }

    /// Whether a function of the formula may hide something between the nodes. The state need not
    /// feel it: a pulse in a spring's stiffness does nothing to a mass at rest.
    fn is_rough<B: Storage>(&mut self, course: &Course<'_, F, B>) -> bool {
        let at = |point: usize| point as f64 / GAPS as f64;
        for point in 0..WIDTH {
            course.path.evaluate(at(point), &mut self.state);
            for (sample, &value) in self.samples.iter_mut().zip(&self.state) {
                let mut lanes = *sample.lanes();
                lanes[point] = value;
                *sample = Block::new(&lanes);
            }
        }
        let times: [F; WIDTH] = from_fn(|point| F::constant(course.t + at(point) * course.h));
        course.field.watch(&Block::new(&times), &self.samples).rough != 0
    }
}

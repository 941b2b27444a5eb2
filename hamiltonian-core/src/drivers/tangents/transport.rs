//! Carries tangent vectors over one step by Gauss collocation, if the step is short enough for them.

use alloc::vec;
use alloc::vec::Vec;
use core::array::from_fn;

use super::frame::Frame;
use super::variational::{Stations, Variational};
use crate::error::ErrorKind;
use crate::kernels::Structure;
use crate::method::Request;
use crate::method::hbvm::{Erased, OneStep, Options, Tableau};
use crate::model::{Field, GAPS, System};
use crate::number::{Block, Element, Real, WIDTH};
use crate::orbit::{Correction, Orbit};
use crate::path::Path;
use crate::storage::Storage;

const OPTIONS: Options = Options { correction: Correction::Blind, ..Options::FIXED };
/// What three solves leave in the difference of their results. The tolerance is at least 4 times that.
const NOISE_ULPS: f64 = 16.0;
/// Far past its stability function's range, a step and its halves agree on a wrong answer. The
/// last Legendre coefficient then has a third of a component's size; a resolved one has under this.
const UNRESOLVED_SHARE: f64 = 1.0 / 8.0;
/// The bounds on the ratio of successive steps.
const SHRINK_LIMIT: f64 = 0.1;
const GROWTH_LIMIT: f64 = 2.0;

/// What has become of a step.
pub enum Verdict {
    /// The next may be longer by `growth`.
    Taken { growth: f64 },
    /// This `share` of it may do.
    Refused { kind: ErrorKind, share: f64 },
}

/// The solver, and its working space.
pub struct Transport<F: Element, B: Storage> {
    collocation: Collocation<F, B>,
    structure: &'static Structure,
    tolerance: Option<f64>,
    stations: Stations<F>,
    /// A vector that stands for all in the estimate of the error: after a whole step and after two
    /// halves, and its path.
    whole: Vec<F>,
    halves: Vec<F>,
    path: Path<F, B>,
    /// The state at eight even points.
    states: Vec<F>,
    samples: Vec<Block<F>>,
    draws: u64,
}

struct Collocation<F: Element, B: Storage> {
    method: OneStep<F, B>,
    orbit: Orbit<F, B>,
}

impl<F: Element, B: Storage> Collocation<F, B> {
    /// Carries `v` from the fraction `start` of the step, over `width`.
    fn solve(
        &mut self,
        equation: &mut Variational<'_, F, B>,
        (start, width): (f64, f64),
        v: &mut [F],
    ) -> Result<(), ErrorKind> {
        if !self.orbit.begin(equation, F::constant(start), Some(v), true) {
            return Err(ErrorKind::OutsideDomain);
        }
        self.method.forget();
        let request = Request { t: start, h: width, least: 0.0, trusted: true };
        self.method.step(&mut Erased(equation), &mut self.orbit, &OPTIONS, request)?;
        v.copy_from_slice(self.orbit.y());
        Ok(())
    }
}

/// Number `index` of a sequence with no pattern, between ½ and 1 in size.
pub fn irregular(index: u64) -> f64 {
    const GOLDEN: u64 = 0x9E37_79B9_7F4A_7C15;
    let bits = (index + 1).wrapping_mul(GOLDEN);
    let uniform = ((bits ^ bits >> 29).wrapping_mul(GOLDEN) >> 11) as f64 / (1_u64 << 53) as f64;
    if uniform < 0.5 { uniform - 1.0 } else { uniform }
}

impl<F: Element, B: Storage> Transport<F, B> {
    /// For `len` components, whose variational equation has this `structure`.
    pub fn new(
        tableau: &'static Tableau,
        structure: &'static Structure,
        tolerance: Option<f64>,
        len: usize,
    ) -> Self {
        let method = OneStep::new(tableau, structure, &OPTIONS, len);
        Self {
            path: Path::new(len, method.path_terms()),
            collocation: Collocation { method, orbit: Orbit::new(len) },
            structure,
            tolerance: tolerance.map(|tolerance| tolerance.max(4.0 * NOISE_ULPS * F::ULP)),
            stations: Stations::new(len),
            whole: vec![F::zero(); len],
            halves: vec![F::zero(); len],
            states: vec![F::zero(); WIDTH * len],
            samples: vec![Block::default(); len],
            draws: 0,
        }
    }

    /// Carries `frame` along the `path` of the `step` (t, h). At the `last_chance`, as where the
    /// Hessian is singular, half the digits of the tolerance will do.
    pub fn attempt(
        &mut self,
        system: &mut dyn System<F>,
        step: (f64, f64),
        path: &Path<F, B>,
        frame: &mut Frame<F>,
        last_chance: bool,
    ) -> Verdict {
        let refuse = |kind, share| Verdict::Refused { kind, share };
        if !last_chance && system.structure().watched && self.is_rough(system, step, path) {
            return refuse(ErrorKind::Unresolved, 0.5);
        }
        let field = system.field();
        self.survey(field, step, path, frame);
        let mut growth = GROWTH_LIMIT;
        if let Some(tolerance) = self.tolerance {
            let error = match self.estimate(field, step, path, frame.metric().weights()) {
                Ok(error) => error,
                Err(kind) => return refuse(kind, 0.25),
            };
            let exponent = 1.0 / (2 * self.path.terms() - 1) as f64;
            growth = Real::powf(0.25 * tolerance / error, exponent).clamp(SHRINK_LIMIT, growth);
            if error > if last_chance { Real::sqrt(tolerance) } else { tolerance } {
                return refuse(ErrorKind::StepTooSmall, growth);
            }
        }
        let Self { collocation, structure, stations, .. } = self;
        let carried = frame.map(|v, weights| {
            let mut equation = Variational { field, structure, step, path, weights, stations };
            collocation.solve(&mut equation, (0.0, 1.0), v)
        });
        carried.map_or_else(|kind| refuse(kind, 0.25), |()| Verdict::Taken { growth })
    }

    /// Whether a function of the formula may hide something between the nodes. The state need not
    /// feel it: a pulse in a spring's stiffness does nothing to a mass at rest.
    fn is_rough(&mut self, system: &dyn System<F>, (t, h): (f64, f64), path: &Path<F, B>) -> bool {
        let (n, at) = (self.samples.len(), |point: usize| point as f64 / GAPS as f64);
        for (point, state) in self.states.chunks_exact_mut(n).enumerate() {
            path.evaluate(at(point), state);
        }
        for (i, sample) in self.samples.iter_mut().enumerate() {
            *sample = Block::new(&from_fn::<F, WIDTH, _>(|point| self.states[point * n + i]));
        }
        let times: [F; WIDTH] = from_fn(|point| F::constant(t + at(point) * h));
        system.watch(&Block::new(&times), &self.samples).rough != 0
    }

    /// Shows the metric the Jacobian in the middle of the step.
    fn survey(
        &mut self,
        field: &mut dyn Field<F>,
        (t, h): (f64, f64),
        path: &Path<F, B>,
        frame: &mut Frame<F>,
    ) {
        let (middle, axis, column) =
            (&mut self.states[..self.whole.len()], &mut self.whole, &mut self.halves);
        path.evaluate(0.5, middle);
        axis.fill(F::zero());
        for j in 0..middle.len() {
            axis[j] = F::constant(h);
            field.rate_along(F::constant(t + h / 2.0), middle, axis, column);
            frame.metric().add(j, column);
            axis[j] = F::zero();
        }
        frame.metric().refresh();
        self.stations.clear();
    }

    /// The error of the step, from a vector that holds some of every mode: the difference between
    /// one step and two halves, relative to the size of each component.
    fn estimate(
        &mut self,
        field: &mut dyn Field<F>,
        step: (f64, f64),
        path: &Path<F, B>,
        weights: &[f64],
    ) -> Result<f64, ErrorKind> {
        let Self { collocation, structure, stations, whole, halves, .. } = self;
        for (v, weight) in whole.iter_mut().zip(weights) {
            self.draws += 1;
            *v = F::constant(irregular(self.draws) / weight);
        }
        halves.copy_from_slice(whole);
        let mut equation = Variational { field, structure, step, path, weights, stations };
        collocation.solve(&mut equation, (0.0, 1.0), whole)?;
        collocation.method.trace(&collocation.orbit, &mut self.path);
        collocation.solve(&mut equation, (0.0, 0.5), halves)?;
        collocation.solve(&mut equation, (0.5, 0.5), halves)?;

        let mut error = F::zero();
        for i in 0..whole.len() {
            let series = self.path.series(i);
            let size = series.iter().fold(self.path.start()[i].abs(), |sum, term| sum + term.abs());
            if series[series.len() - 1].abs() > size.times(UNRESOLVED_SHARE) {
                return Err(ErrorKind::StepTooSmall);
            }
            error = ((whole[i] - halves[i]).abs() / size - F::ulps(NOISE_ULPS)).larger(error);
        }
        Ok(error.into())
    }
}

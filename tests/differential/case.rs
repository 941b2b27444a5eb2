//! One case, from its random choices to its verdicts.

use std::fmt::Debug;

use hamiltonian_support::reference::{Flow, STRIDE, path};

use crate::draw::{Draw, Scheme};
use crate::subject::{MOST_STEPS, Settings, Started, Subject};
use crate::{events, states, tangents};

/// The kind of a fault, and its details.
pub struct Fault(pub &'static str, pub String);

/// An acceptable outcome, or a fault.
pub type Verdict = Result<&'static str, Fault>;

pub struct Report {
    /// All that is needed to write the case as a program.
    pub case: String,
    pub checks: Vec<Verdict>,
}

/// A formula in both precisions. The parameters are its fields.
pub trait Formula<const N: usize>: Debug {
    fn round_parameters(&mut self, draw: &Draw);
    fn start(&self, single: bool, settings: &Settings<N>) -> Started<N>;
}

/// A kind of physical problem.
pub trait Family<const N: usize>: Formula<N> + Flow<N> + Sized {
    const POLYNOMIAL: bool = false;
    /// Whether H depends on time, which then starts at 0.
    const FORCED: bool = false;

    /// A system, its initial state, and the length of the run in the draw's unit of time.
    fn draw(draw: &mut Draw) -> (Self, [f64; N], f64);
}

/// What the checks need to know.
pub struct Case<'a, const N: usize> {
    pub flow: &'a dyn Flow<N>,
    pub settings: Settings<N>,
    pub end: f64,
    pub epsilon: f64,
    pub forced: bool,
    pub polynomial: bool,
}

/// The most steps that a fixed step is given to resolve every feature.
const MOST_FIXED_STEPS: f64 = 30_000.0;

pub fn run<F: Family<N>, const N: usize>(mut draw: Draw) -> Report {
    let (mut system, y, span) = F::draw(&mut draw);
    system.round_parameters(&draw);
    let late = !F::FORCED && draw.chance(0.2);
    let t = if late { draw.sign() * draw.scale(1.0, 1e6) * draw.time } else { 0.0 };
    let (start, span) = ((t, y.map(|value| draw.rounded(value))), span * draw.time);

    let share = if draw.scheme == Scheme::TwoStep { 0.05 } else { 0.4 };
    let mut step = share * draw.scale(0.3, 1.5) * draw.time;
    if draw.adaptive() {
        step = draw.scale(1e-4, 10.0) * draw.time;
    } else if !draw.coarse {
        let points = path(&system, start, span, STRIDE);
        let scales = points.iter().map(|(t, y)| system.time_scale(*t, y));
        let fine = share * scales.fold(draw.time, f64::min);
        draw.coarse = span / fine > MOST_FIXED_STEPS;
        step = if draw.coarse { step } else { fine };
    }
    let tolerance = if draw.single { draw.scale(1e-6, 1e-5) } else { draw.scale(1e-14, 1e-6) };
    let settings = Settings { scheme: draw.scheme, start, step, tolerance };
    let epsilon = if draw.single { f32::EPSILON.into() } else { f64::EPSILON };
    let (forced, polynomial) = (F::FORCED, F::POLYNOMIAL);
    let case = Case { flow: &system, settings, end: t + span, epsilon, forced, polynomial };
    let checks = match system.start(draw.single, &settings) {
        Ok(subject) => case.check(&*subject, &mut draw),
        Err(error) => vec![Err(Fault("no start", format!("{error:?}")))],
    };
    let precision = if draw.single { "f32" } else { "f64" };
    Report { case: format!("{system:?} {precision} {settings:?} to {:?}", case.end), checks }
}

impl<const N: usize> Case<'_, N> {
    fn check(&self, subject: &dyn Subject<N>, draw: &mut Draw) -> Vec<Verdict> {
        let (marks, arrived) = subject.steps(self.end);
        let mut checks = Vec::new();
        if self.polynomial {
            checks.push(states::energy(self, &marks));
        }
        let last = marks[marks.len() - 1].point;
        checks.push(match arrived {
            Ok(false) => Err(Fault("no end", format!("{MOST_STEPS} steps reach {last:?}"))),
            Ok(true) if last.0 != self.end => Err(Fault("wrong end", format!("{last:?}"))),
            _ if draw.coarse => states::coarse(self, &marks, arrived.is_err()),
            Err(error) => Err(Fault("no end", format!("{error:?} at {last:?}"))),
            _ if draw.adaptive() => states::adaptive(self, &marks),
            _ => states::fine(self, &marks),
        });
        let right = checks.iter().all(Result::is_ok) && !draw.coarse;
        if right && (draw.adaptive() || !marks[marks.len() - 1].counted) {
            checks.push(events::check(self, subject, &marks, draw));
        }
        if right && draw.adaptive() && self.settings.tolerance < 1e-10 {
            checks.push(tangents::check(self, subject));
        }
        checks
    }
}

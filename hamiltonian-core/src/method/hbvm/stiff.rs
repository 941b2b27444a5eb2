//! Decides whether a step is stiff, and if so solves it by Newton's method.

use core::slice::from_mut;

use super::control;
use super::newton::{Newton, zeta};
use super::solver::Solver;
use crate::error::ErrorKind;
use crate::layout::Parallel;
use crate::model::System;
use crate::number::Element;
use crate::orbit::{Convergence, Orbit, Span, Spectrum, Weights};
use crate::record::Record;
use crate::storage::{Reserve, Storage};

/// Substitution is the cheaper solver while ζhω, about its rate of contraction, is below this.
const MILD_STIFFNESS: f64 = 0.25;

/// What is known about stiffness, and the space to deal with it.
#[derive(Clone)]
pub struct Stiff<F: Element, B: Storage> {
    stages: usize,
    /// ω, if steps are meant for Newton's method; else 0.
    frequency: F,
    space: B::Reserve<Space<F, B>>,
}

type Space<F, B> = (Spectrum<F, B>, Newton<F, B>);

impl<F: Element, B: Storage> Stiff<F, B> {
    pub fn new(stages: usize, len: usize) -> Self {
        let space = Reserve::new(|| (Spectrum::new(len), Newton::new(stages, len)));
        Self { stages, frequency: F::zero(), space }
    }

    /// Expects the next steps to have this highest `frequency`, or with 0 to be mild.
    #[inline(always)]
    pub fn expect(&mut self, frequency: f64) {
        self.frequency = F::constant(frequency);
    }

    /// Whether substitution is worth trying on the step `h`.
    #[inline(always)]
    pub fn is_mild(&self, h: F) -> bool {
        self.angle(h) * zeta(self.stages) <= MILD_STIFFNESS
    }

    /// hω, if steps are meant for Newton's method; else 0.
    #[inline(always)]
    pub fn angle(&self, h: F) -> f64 {
        (self.frequency * h.abs()).into()
    }

    /// Solves the step `span`. If it is `optional`, only if it is far too stiff for substitution,
    /// since otherwise a shorter step is cheaper.
    #[cold]
    pub fn solve(
        &mut self,
        system: &mut dyn System<F>,
        orbit: &mut Orbit<F, B>,
        solver: &mut Solver<F, B, Parallel>,
        span: Span<F>,
        optional: bool,
    ) -> bool {
        let (stages, len, zeta) = (self.stages, orbit.y().len(), zeta(self.stages));
        let make = || (Spectrum::new(len), Newton::new(stages, len));
        self.space.with(make, |(spectrum, newton)| {
            if orbit.scales().provisional() {
                orbit.rescale_at_rest(system.erased(), span);
            }
            let mild = MILD_STIFFNESS / zeta;
            let stiffness = spectrum.measure(system.erased(), orbit, span, mild * mild / 4.0, true);
            let angle = stiffness.abs().sqrt();
            if optional && !control::is_stiff(angle.into(), stages) {
                return false;
            }
            self.frequency = angle / span.h.abs();
            // Growth by e^(hλ) with ζhλ near 1 is beyond the method, though its equation has a
            // root. Under forces such a rate is taken for a decay.
            let grows = stiffness.times(zeta * zeta) < F::constant(-0.25);
            if grows && !system.structure().mechanics.driven {
                orbit.fail(true, ErrorKind::Unstable);
                return false;
            }
            orbit.fail(true, ErrorKind::NoConvergence);
            let start = (span, Convergence::stiff(span, angle, stages));
            newton.scale(span.h, stiffness, Weights::new(orbit.scales(), true))
                && solver.solve_improved(system, orbit, start, &mut |equation, system, orbit| {
                    let products = newton.improve(equation, system.erased(), (span, orbit.y()));
                    orbit.counters().hessian_evaluations += products;
                })
        })
    }

    pub fn visit(&mut self, record: &mut dyn Record<F>) {
        record.cache("hbvm.frequency", from_mut(&mut self.frequency));
    }
}

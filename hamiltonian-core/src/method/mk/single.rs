//! M_k for a single trajectory: the look between the nodes, and the steps that are left to HBVM.

use super::Mk;
use super::two_step::{STARTER_STAGES, TwoStep};
use crate::error::ErrorKind;
use crate::kernels::Kernels;
use crate::method::hbvm::{Erased, OneStep, Options, Specialised, Stages, Tableau, TableauOf};
use crate::method::inspect::{Inspector, judge_fixed};
use crate::method::lookout::{Curve, Lookout};
use crate::method::{OrbitOf, PathOf, Request, Scheme, Single, Taken};
use crate::model::{Field, Watch};
use crate::number::{Element, Isa, Number, Real, Task};
use crate::orbit::{Correction, Excess, Orbit, Span};
use crate::record::Record;
use crate::storage::{Reserve, Storage};

/// The stages of HBVM with the order of M_k.
const STAND_IN_STAGES: usize = 2;
/// A step's path is a cubic.
const TERMS: usize = 4;

/// Keeps what few systems need out of the others' steppers.
#[cfg(feature = "alloc")]
type Apart<T> = alloc::boxed::Box<T>;
#[cfg(not(feature = "alloc"))]
type Apart<T> = T;

fn apart<T>(value: T) -> Apart<T> {
    #[cfg(feature = "alloc")]
    let value = alloc::boxed::Box::new(value);
    value
}

/// Whether M_k applies to `K` at all.
const fn suits<K: Kernels>() -> bool {
    K::STRUCTURE.mechanics.is_canonical() && !K::STRUCTURE.mechanics.invariants
}

/// What M_k keeps between steps.
#[derive(Clone)]
pub struct Memory<F: Element, B: Storage> {
    two_step: TwoStep<F, B>,
    lookout: Lookout<F, B>,
    inspector: B::Reserve<Inspector<F, B>>,
    /// Takes the steps that M_k and its starter cannot.
    one_step: Option<Apart<OneStep<F, B>>>,
    /// Whether it has taken the last.
    delegated: bool,
}

impl<F: Element, B: Storage> Memory<F, B> {
    /// The paper's r in the last step.
    pub fn residual(&self) -> F {
        self.two_step.residual()
    }

    /// Looks into a rough step. Returns whether it has to be counted as too long.
    #[cold]
    fn inspect(
        &mut self,
        field: &mut dyn Watch<F>,
        orbit: &Orbit<F, B>,
        request: Request,
    ) -> Result<bool, ErrorKind> {
        let (y, two_step) = (orbit.y(), &self.two_step);
        judge_fixed(self.inspector.with(
            || Inspector::new(y.len(), TERMS),
            |inspector| {
                let path = inspector.path(request.t, request.h);
                path.hold(y);
                for j in 0..STARTER_STAGES {
                    two_step.moments(j, |i, moment| path.add_moment(i, j, moment));
                }
                inspector.missed(field, orbit.scales(), two_step.increment())
            },
        ))
    }
}

impl Mk {
    fn options(&self) -> Options {
        let correction = if self.correction { Correction::On } else { Correction::Off };
        Options { iteration: self.iteration, correction, ..Options::FIXED }
    }
}

/// A step by M_k or its starter. It gives `false` if the step is left to HBVM.
struct Step<'a, K: Kernels> {
    method: &'a Mk,
    memory: &'a mut Memory<K::Scalar, K::Storage>,
    model: &'a mut Single<K>,
    orbit: &'a mut OrbitOf<K>,
    request: Request,
    cautious: bool,
}

impl<K: Kernels> Task for Step<'_, K> {
    type Output = Result<bool, ErrorKind>;
    /// Only loops over many components fill wider registers.
    const WIDE: bool = <K::Storage as Storage>::LEN.is_none();

    #[inline(always)]
    fn perform<I: Isa>(self) -> Self::Output {
        let Self { method, memory, model, orbit, request, cautious } = self;
        let span = Span::<K::Scalar>::at(request.t, request.h);
        let pieces = const { K::STRUCTURE.piecewise } && method.guarded();
        let Memory { two_step, lookout, .. } = memory;
        let [solved, refused] =
            two_step.continue_history::<K, I>(method, model, orbit, span, cautious);
        if pieces && !solved {
            return Ok(false);
        } else if !solved && (refused || !two_step.start::<K, I>(method, model, orbit, span)) {
            return Err(orbit.failure());
        }

        let mut counted = false;
        if const { K::STRUCTURE.watched } && method.guarded() && !request.trusted {
            // The equation spans both steps, so both have to be of one piece.
            let (from, curve) = (if pieces { -1.0 } else { 0.0 }, (&*two_step, STARTER_STAGES));
            let sighting = lookout.sight::<K, _, I>(model, (span, orbit.y(), 0), curve, from);
            if pieces && !sighting.is_clear() {
                return Ok(false);
            } else if !sighting.is_clear() {
                counted = memory.inspect(model, orbit, request)?;
            }
        }

        let uncorrected = orbit.counters().uncorrected_steps;
        let excess = if pieces { Excess::Refuse } else { Excess::Count };
        if !memory.two_step.commit::<K, I>(method, model, orbit, span, excess) {
            return if pieces { Ok(false) } else { Err(orbit.failure()) };
        } else if counted {
            orbit.counters().uncorrected_steps = uncorrected + 1;
        }
        Ok(true)
    }
}

impl Scheme for Mk {
    type Memory<K: Kernels> = Memory<K::Scalar, K::Storage>;
    const GAUSS: &'static Tableau = Stages::<STAND_IN_STAGES>::COLLOCATION;

    #[inline(always)]
    fn tolerance(_: &Self) -> Option<f64> {
        None
    }

    fn memory<K: Kernels>(method: &Self, len: usize) -> Self::Memory<K> {
        let one_step = |tableau| apart(OneStep::new::<K>(tableau, &method.options(), len));
        let one_step = if const { !suits::<K>() } {
            Some(one_step(TableauOf::<K, STAND_IN_STAGES, 0>::TABLEAU))
        } else if const { K::STRUCTURE.piecewise } {
            method.guarded().then(|| one_step(TableauOf::<K, STARTER_STAGES, 0>::TABLEAU))
        } else {
            None
        };
        let len = if suits::<K>() { len } else { 0 };
        let watched = if K::STRUCTURE.watched && method.guarded() { len } else { 0 };
        let inspected = if one_step.is_none() { watched } else { 0 };
        Memory {
            two_step: TwoStep::new::<K>(len, one_step.is_none()),
            lookout: Lookout::new(watched),
            inspector: Reserve::new(|| Inspector::new(inspected, TERMS)),
            one_step,
            delegated: false,
        }
    }

    #[inline]
    fn forget<K: Kernels>(memory: &mut Self::Memory<K>) {
        memory.two_step.forget(true);
        if let Some(one_step) = &mut memory.one_step {
            one_step.forget();
        }
    }

    #[inline]
    fn take_step<K: Kernels>(
        method: &Self,
        memory: &mut Self::Memory<K>,
        model: &mut Single<K>,
        orbit: &mut OrbitOf<K>,
        request: Request,
    ) -> Result<Taken, ErrorKind> {
        let h = K::Scalar::constant(request.h);
        let mut step = |cautious| {
            model.tier().dispatch(Step { method, memory, model, orbit, request, cautious })
        };
        // With no starter to fall back on, a very large step gets a second try.
        if const { suits::<K>() }
            && step(false).or_else(|kind| if method.guarded() { Err(kind) } else { step(true) })?
        {
            memory.delegated = false;
        } else if const { !suits::<K>() || K::STRUCTURE.piecewise }
            && let Some(one_step) = &mut memory.one_step
        {
            if suits::<K>() && !memory.delegated {
                one_step.forget();
            }
            let taken = if const { suits::<K>() } {
                one_step.step(&mut Erased(model), orbit, &method.options(), request)?
            } else {
                let problem = &mut Specialised::<K, TableauOf<K, STAND_IN_STAGES, 0>>::new(model);
                one_step.step(problem, orbit, &method.options(), request)?
            };
            memory.delegated = true;
            if const { suits::<K>() } {
                orbit.counters().restarts += u64::from(memory.two_step.continues(h));
                memory.two_step.begin_with(h, one_step.solver());
                memory.two_step.forget(!one_step.was_smooth());
            }
            return Ok(taken);
        }
        Ok(Taken { h: request.h, next: request.h })
    }

    fn path_terms<K: Kernels>(_: &Self::Memory<K>) -> usize {
        if suits::<K>() { TERMS } else { STAND_IN_STAGES + 1 }
    }

    /// The cubic that matches the state and its rate at both ends.
    fn trace<K: Kernels>(
        memory: &mut Self::Memory<K>,
        model: &mut Single<K>,
        orbit: &OrbitOf<K>,
        (t, h): (f64, f64),
        path: &mut PathOf<K>,
    ) {
        if let Some(one_step) = memory.one_step.as_ref().filter(|_| memory.delegated) {
            return one_step.trace(orbit, path);
        }
        let (y, span) = (orbit.y(), Span::<K::Scalar>::at(t, h));
        memory.two_step.with_spare(|increment, rate| {
            model.rate(span.t + span.h, y, rate);
            for i in 0..y.len() {
                path.component(i, y[i] - increment[i])[0] = span.h * rate[i];
            }
            model.rate(span.t, path.start(), rate);
            for i in 0..y.len() {
                let series = path.component(i, y[i] - increment[i]);
                let (first, last, half) = (span.h * rate[i], series[0], increment[i].times(0.5));
                let bend = (last - first).times(1.0 / 12.0);
                let twist = (last + first).times(1.0 / 20.0) - half.times(0.2);
                series.copy_from_slice(&[half - bend, half - twist, bend, twist]);
            }
        });
    }

    #[cfg(feature = "serde")]
    fn signature(method: &Self) -> alloc::string::String {
        let variant = match method.variant {
            super::Variant::Guarded => "guarded",
            super::Variant::Plain => "plain",
            super::Variant::Linear => "linear",
        };
        let (iteration, correction) = (method.iteration.signature(), method.correction);
        alloc::format!("mk {variant} {iteration} correction={correction}")
    }

    fn visit<K: Kernels>(memory: &mut Self::Memory<K>, record: &mut dyn Record<K::Scalar>) {
        if const { suits::<K>() } {
            memory.two_step.visit(record);
        }
        if let Some(one_step) = &mut memory.one_step {
            one_step.visit(record);
            let mut delegated = [K::Scalar::constant(f64::from(u8::from(memory.delegated)))];
            record.cache("mk.delegated", &mut delegated);
            memory.delegated = delegated[0] != Number::zero();
        }
    }
}

//! A model, a method and a state, advanced together: the moves that a stepper and its drivers are
//! made of. It knows the generated code, but not the user's types.

use crate::clock::{Clock, Leg};
use crate::error::{Error, ErrorKind};
use crate::kernels::{Kernels, Parameters, Sizes};
use crate::limits::GROWTH_LIMIT;
use crate::method::{Method, OrbitOf, PathOf, Request, Single, Taken, hbvm};
use crate::model::Model;
use crate::number::{Element, Number, Real};
use crate::orbit::Orbit;
use crate::path::Path;
#[cfg(feature = "serde")]
use crate::record::Record;
use crate::stats::Stats;
use crate::storage::Storage;
use crate::vector::all_finite;

/// More than any method keeps for one component.
#[cfg(feature = "alloc")]
const BYTES_A_COMPONENT: usize = 2048;

/// One trajectory of the kernels `K` under the method `M`.
pub struct Run<K: Kernels, M: Method> {
    method: M,
    model: Single<K>,
    clock: Clock,
    orbit: OrbitOf<K>,
    memory: M::Memory<K>,
}

/// The time and the state of a run, to come back to.
pub struct Position<K: Kernels> {
    orbit: OrbitOf<K>,
    clock: Clock,
}

impl<K: Kernels> Position<K> {
    pub fn clock(&self) -> &Clock {
        &self.clock
    }
}

impl<K: Kernels, M: Method> Clone for Run<K, M> {
    fn clone(&self) -> Self {
        let (model, orbit, memory) = (self.model.clone(), self.orbit.clone(), self.memory.clone());
        Self { model, orbit, memory, ..*self }
    }
}

impl<K: Kernels, M: Method> Run<K, M> {
    /// A run of `system` whose state is zero and unchecked.
    pub fn blank<S>(system: &S, method: M, clock: Clock) -> Result<Self, Error>
    where
        K: Parameters<S>,
    {
        let sizes = K::sizes(system).map_err(|fault| Error::of(fault, clock.time()))?;
        if !affordable(&sizes) {
            return Err(clock.error(ErrorKind::OutOfMemory));
        }
        let (model, orbit) = (Model::new(sizes), Orbit::new(sizes.state));
        let memory = M::memory::<K>(&method, sizes.state);
        let mut run = Self { method, model, clock, orbit, memory };
        load(&mut run.model, system, clock.time())?;
        run.orbit.expect_invariants(sizes.invariants);
        Ok(run)
    }

    /// A run of `system` from `y` at time `t`, with the step `h`, or else one of its own choice.
    pub fn new<S>(
        system: &S,
        method: M,
        t: f64,
        y: &[K::Scalar],
        h: Option<f64>,
    ) -> Result<Self, Error>
    where
        K: Parameters<S>,
    {
        let step = check_settings::<K::Scalar, M>(&method, h.unwrap_or(1.0), t)?;
        let mut run = Self::blank(system, method, Clock::new(t, step))?;
        run.begin(t, Some(y))?;
        if h.is_none() {
            run.clock.set_step(hbvm::first_step(&mut run.model, &mut run.orbit, t));
        }
        Ok(run)
    }

    /// Starts afresh at time `t`, from `y` or from the present state. An error changes nothing.
    pub fn begin(&mut self, t: f64, y: Option<&[K::Scalar]>) -> Result<(), Error> {
        self.restart(t, y, false)
    }

    /// The same at the present time. With a fixed step, a state near the last keeps its scales.
    pub fn set_state(&mut self, y: &[K::Scalar]) -> Result<(), Error> {
        self.restart(self.time(), Some(y), true)
    }

    fn restart(&mut self, t: f64, y: Option<&[K::Scalar]>, familiar: bool) -> Result<(), Error> {
        // A tolerance is relative to the peaks, so adaptive steps have to learn them anew.
        let familiar = familiar && !self.is_adaptive();
        let needed = self.orbit.y().len();
        if let Some(y) = y.filter(|y| y.len() != needed) {
            return Err(Error::wrong_length(y.len(), needed, self.time()));
        }
        if !self.orbit.begin(&mut self.model, Real::constant(t), (y, familiar), true) {
            return Err(self.clock.error(self.orbit.failure()));
        }
        M::forget::<K>(&mut self.memory);
        Ok(())
    }

    /// Goes from the system `old` to `new`, and starts afresh from `y` or from the present state.
    /// An error changes nothing.
    pub fn replace_system<S>(
        &mut self,
        old: &S,
        new: &S,
        y: Option<&[K::Scalar]>,
    ) -> Result<(), Error>
    where
        K: Parameters<S>,
    {
        let t = self.time();
        let sizes = K::sizes(new).map_err(|fault| Error::of(fault, t))?;
        if const { <K::Storage as Storage>::LEN.is_some() } || sizes == self.model.sizes() {
            let before = self.model.magnitudes();
            let replaced = load(&mut self.model, new, t)
                .and_then(|()| self.restart(t, y, self.model.magnitudes() == before));
            // The old system has been loaded before.
            return replaced.inspect_err(|_| _ = self.model.load(old));
        }
        let mut run = Self::blank(new, self.method, self.clock)?;
        run.begin(t, Some(y.unwrap_or(self.orbit.y())))?;
        run.orbit.inherit_stats(&self.orbit);
        *self = run;
        Ok(())
    }

    /// Changes the step size.
    pub fn set_step(&mut self, h: f64) -> Result<(), Error> {
        self.clock.set_step(check_settings::<K::Scalar, M>(&self.method, h, self.time())?);
        Ok(())
    }

    /// Sets the clock, and starts afresh.
    pub fn set_time(&mut self, t: f64) -> Result<(), Error> {
        self.clock.check_target(t, true)?;
        self.begin(t, None)?;
        self.clock = Clock::new(t, self.clock.step());
        Ok(())
    }

    pub fn memory(&self) -> &M::Memory<K> {
        &self.memory
    }

    pub fn method(&self) -> &M {
        &self.method
    }

    #[inline(always)]
    pub fn is_adaptive(&self) -> bool {
        M::tolerance(&self.method).is_some()
    }

    #[inline(always)]
    pub fn clock(&self) -> &Clock {
        &self.clock
    }

    #[inline(always)]
    pub fn time(&self) -> f64 {
        self.clock.time()
    }

    #[inline(always)]
    pub fn state(&self) -> &<K::Storage as Storage>::State<K::Scalar> {
        self.orbit.state()
    }

    #[cfg(feature = "alloc")]
    pub fn model(&self) -> &Single<K> {
        &self.model
    }

    /// The model, for evaluations that need its working space.
    #[cfg(feature = "alloc")]
    pub fn model_mut(&mut self) -> &mut Single<K> {
        &mut self.model
    }

    pub fn indices(&self) -> &[usize] {
        self.model.indices()
    }

    pub fn energy_error(&self) -> K::Scalar {
        self.orbit.energy_error(&self.model, Real::constant(self.time()))
    }

    pub fn work(&self) -> K::Scalar {
        self.orbit.work()
    }

    pub fn stats(&self) -> Stats {
        self.orbit.stats()
    }

    /// The next move towards `target`.
    #[inline(always)]
    pub fn leg(&self, target: f64) -> Leg {
        self.clock.leg(target, self.is_adaptive())
    }

    /// Takes `leg`, or the first part of it, and returns the size of that step.
    #[inline]
    pub fn take(&mut self, leg: Leg, target: f64) -> Result<f64, Error> {
        let adaptive = self.is_adaptive();
        self.clock.check(leg, adaptive)?;
        let Taken { h, next } = self.request(leg.size(), false)?;
        self.clock.record(leg, h, target, adaptive.then_some(next));
        Ok(h)
    }

    #[inline(always)]
    fn request(&mut self, h: f64, trusted: bool) -> Result<Taken, Error> {
        if self.orbit.resting() || K::Scalar::constant(h) == Number::zero() {
            self.orbit.counters().steps += 1;
            let next = M::admit(&self.method, GROWTH_LIMIT * h.abs()).unwrap_or(h.abs());
            return Ok(Taken { h, next });
        }
        let least = self.clock.resolution().max(K::Scalar::TINY);
        let request = Request { t: self.time(), h, least, trusted };
        let Self { method, memory, model, orbit, .. } = self;
        model
            .in_pool(
                #[inline(always)]
                |model| M::take_step(method, memory, model, orbit, request),
            )
            .map_err(|mut kind| {
                let (t, h) = (Real::constant(request.t), Real::constant(h));
                if const { K::STRUCTURE.mechanics.lagrangian }
                    && self.model.mass_collapses(t, self.orbit.y(), h)
                {
                    kind = ErrorKind::SingularMass;
                }
                self.clock.error(kind)
            })
    }

    /// Takes one step in the direction of the step size's sign: for a fixed step, all its parts.
    #[inline]
    pub fn step(&mut self) -> Result<(), Error> {
        loop {
            let whole = self.clock.whole(self.clock.step(), self.is_adaptive());
            if self.take(Leg::Whole(whole), f64::NAN)? == whole || self.is_adaptive() {
                return Ok(());
            }
        }
    }

    /// Takes one step towards `target`, and returns its size, or `None` if the time is `target`.
    #[inline]
    pub fn step_towards(&mut self, target: f64) -> Result<Option<f64>, Error> {
        let leg = self.leg(target);
        if leg == Leg::Arrived {
            self.clock.arrive(target);
            return Ok(None);
        }
        self.take(leg, target).map(Some)
    }

    /// Ends a run on `target` if that is within rounding of the time, and says whether it was.
    #[inline]
    pub fn arrive_if_near(&mut self, target: f64) -> bool {
        let near = self.leg(target) == Leg::Arrived;
        if near {
            self.clock.arrive(target);
        }
        near
    }

    /// Steps to exactly `target`.
    pub fn advance_to(&mut self, target: f64) -> Result<(), Error> {
        self.check_target(target)?;
        while self.step_towards(target)?.is_some() {}
        Ok(())
    }

    pub fn check_target(&self, target: f64) -> Result<(), Error> {
        self.clock.check_target(target, self.is_adaptive())
    }

    /// The present position.
    pub fn position(&self) -> Position<K> {
        Position { orbit: self.orbit.clone(), clock: self.clock }
    }

    /// Makes `position` the present one, without allocating.
    pub fn mark(&self, position: &mut Position<K>) {
        position.orbit.copy_from(&self.orbit);
        position.clock = self.clock;
    }

    /// Goes to a position of the same system, with no history.
    pub fn jump_to(&mut self, position: &Position<K>) {
        self.orbit.copy_from(&position.orbit);
        self.clock = position.clock;
        M::forget::<K>(&mut self.memory);
    }

    /// Goes to where another run of the same system is, with no history.
    pub fn join(&mut self, other: &Self) {
        self.orbit.copy_from(&other.orbit);
        self.clock = other.clock;
        M::forget::<K>(&mut self.memory);
    }

    /// Jumps, then takes exactly `h`, which is part of a step that has been accepted from there.
    pub fn branch(&mut self, position: &Position<K>, h: f64) -> Result<(), Error> {
        self.jump_to(position);
        self.request(h, true)?;
        self.clock.anchor(self.time() + h);
        Ok(())
    }

    /// Room for the path of a step.
    pub fn new_path(&self) -> PathOf<K> {
        Path::new(self.orbit.y().len(), M::path_terms::<K>(&self.memory))
    }

    /// Writes the path of the step of size `h` from time `t`, just taken.
    pub fn trace(&mut self, t: f64, h: f64, path: &mut PathOf<K>) {
        if self.orbit.resting() || K::Scalar::constant(h) == Number::zero() {
            path.hold(self.orbit.y());
        } else {
            M::trace(&mut self.memory, &mut self.model, &self.orbit, (t, h), path);
        }
    }

    /// Shows `record` all that a checkpoint holds, but the system.
    #[cfg(feature = "serde")]
    pub fn visit<R: Record<K::Scalar> + Record<f64> + Record<u64>>(&mut self, record: &mut R) {
        self.clock.visit(record);
        self.orbit.visit(record);
        self.orbit.counters().visit(record);
        M::visit::<K>(&mut self.memory, record);
    }

    /// Takes up a run that a record has filled. Returns whether any run could have been so.
    #[cfg(feature = "serde")]
    pub fn resume(&mut self) -> bool {
        self.orbit.resume(&mut self.model, Real::constant(self.clock.time()));
        let finite = all_finite(self.orbit.y()) && all_finite(self.orbit.carry());
        finite && self.energy_error().finite() && self.clock.is_sound() && self.stats().is_sound()
    }
}

/// Calls `work` with a model of `system` if the state `y` is finite: for a call outside a run.
pub fn with_model<K: Parameters<S>, S>(
    system: &S,
    (t, y): (f64, &[K::Scalar]),
    work: impl FnOnce(&mut Single<K>) -> Result<(), ErrorKind>,
) -> Result<(), Error> {
    let mut model = Model::new(K::sizes(system).map_err(|fault| Error::of(fault, t))?);
    load(&mut model, system, t)?;
    let done = if all_finite(y) { work(&mut model) } else { Err(ErrorKind::NonFiniteState) };
    done.map_err(|kind| Error::new(kind, t))
}

fn load<K: Parameters<S>, S>(model: &mut Single<K>, system: &S, t: f64) -> Result<(), Error> {
    let loaded = model.load(system);
    if loaded.err().is_none_or(|fault| fault.is_numeric()) && !all_finite(model.constants()) {
        return Err(Error::new(ErrorKind::NonFiniteParameter, t));
    }
    loaded.map_err(|fault| Error::of(fault, t))
}

/// Whether the allocator grants what a run of these `sizes` can need.
#[cfg(feature = "alloc")]
fn affordable(sizes: &Sizes) -> bool {
    let tables = sizes.constants.saturating_add(sizes.indices).saturating_mul(size_of::<f64>());
    let bytes = sizes.state.saturating_mul(BYTES_A_COMPONENT).saturating_add(tables);
    // A megabyte is not worth asking for.
    bytes < 1 << 20
        || core::hint::black_box(alloc::vec::Vec::<u8>::new()).try_reserve_exact(bytes).is_ok()
}

#[cfg(not(feature = "alloc"))]
fn affordable(_: &Sizes) -> bool {
    true
}

/// The step to start with, or an error if no run can use `h` or the method's options.
pub fn check_settings<F: Element, M: Method>(method: &M, h: f64, time: f64) -> Result<f64, Error> {
    let rounded: f64 = F::constant(h).into();
    if rounded == 0.0 || !rounded.is_finite() {
        return Err(Error::new(ErrorKind::InvalidStep, time));
    }
    M::admit(method, h).map_err(|kind| Error::new(kind, time))
}

//! Runs the members of an ensemble to their end: in lanes while nothing is unusual, else singly.

use alloc::vec::Vec;
use core::marker::PhantomData;
use core::ops::ControlFlow;

use crate::clock::{Clock, Leg};
use crate::error::Error;
use crate::kernels::{DYNAMIC, Formula, Kernels, Parameters, Sizes};
use crate::method::lanes::{Orbits, Sentry};
use crate::method::lookout::{Curve, Lookout};
use crate::method::{Method, Single, mk::PERIOD};
use crate::model::Model;
use crate::number::{Isa, Level, Mask, Number, Pack, Real, Task, Tier, WIDTH};
use crate::orbit::{Orbit, Span};
use crate::run::{Run, check_settings};
use crate::state::State;
use crate::vector::all_finite;

/// A system of more components fills the lanes by itself.
const MAX_COMPONENTS: usize = 64;

/// What all trajectories of an ensemble have in common.
pub struct Plan<M, Start, Observe> {
    pub method: M,
    /// The time at the start, the step, and the time at the end.
    pub times: [f64; 3],
    /// Makes a trajectory's result from its initial state.
    pub start: Start,
    /// Updates it after each step if `every_step`, else once at the end.
    pub observe: Observe,
    pub every_step: bool,
}

/// One thread's share of a batch.
pub struct Worker<'a, S: Formula<N>, M, R, Start, Observe, const N: usize> {
    plan: &'a Plan<M, Start, Observe>,
    members: &'a [(S, S::__State)],
    /// Hands out each index of a member once, and then larger ones.
    claim: &'a dyn Fn() -> usize,
    results: Vec<(usize, Result<R, Error>)>,
}

impl<'a, S: Formula<N>, M: Method, R, Start, Observe, const N: usize>
    Worker<'a, S, M, R, Start, Observe, N>
where
    Start: Fn(&S::__State) -> R,
    Observe: Fn(&mut R, f64, &S::__State) -> ControlFlow<()>,
{
    /// Runs the `members` that it can `claim`, and returns their indices and results.
    pub fn work(
        plan: &'a Plan<M, Start, Observe>,
        members: &'a [(S, S::__State)],
        claim: &'a dyn Fn() -> usize,
    ) -> Vec<(usize, Result<R, Error>)> {
        let mut worker = Self { plan, members, claim, results: Vec::new() };
        let clock = worker.clock();
        if const { M::HAS_LANES && N != DYNAMIC && N <= MAX_COMPONENTS && is_plain::<S::__Code>() }
            && let (Ok(clock), Some((system, _))) = (clock, members.first())
            && let Ok(sizes @ Sizes { indices: 0, .. }) = S::__Code::sizes(system)
        {
            Tier::detect().dispatch(InLanes { worker: &mut worker, clock, sizes });
        }
        while let Some((index, result)) = worker.next_member() {
            match clock {
                Ok(clock) => worker.finish(index, result, clock, &members[index].1),
                Err(error) => worker.results.push((index, Err(error))),
            }
        }
        worker.results
    }

    /// The clock at the start, if the settings are valid.
    fn clock(&self) -> Result<Clock, Error> {
        let (method, [start, step, end]) = (&self.plan.method, self.plan.times);
        Clock::new(start, step).check_target(start, true)?;
        let clock = Clock::new(start, check_settings::<S::Scalar, M>(method, step, start)?);
        clock.check_target(end, M::tolerance(method).is_some()).map(|()| clock)
    }

    fn next_member(&self) -> Option<(usize, R)> {
        let index = (self.claim)();
        self.members.get(index).map(|(_, y)| (index, (self.plan.start)(y)))
    }

    /// Takes a member to its end by itself, from `y` at the time of `clock`.
    #[inline(never)]
    fn finish(&mut self, index: usize, mut result: R, clock: Clock, y: &S::__State) {
        let Plan { method, times: [.., end], observe, every_step, .. } = self.plan;
        let ended = Run::<S::__Code, M>::blank(&self.members[index].0, *method, clock).and_then(
            |mut run| {
                run.begin(clock.time(), Some(y.components()))?;
                loop {
                    let moved = run.step_towards(*end)?.is_some();
                    let stopped = moved == *every_step
                        && observe(&mut result, run.time(), State::view(run.state())).is_break();
                    if stopped || !moved {
                        return Ok(result);
                    }
                }
            },
        );
        self.results.push((index, ended));
    }
}

/// Whether every step of `K` is the same sequence of operations.
const fn is_plain<K: Kernels>() -> bool {
    let structure = &K::STRUCTURE;
    structure.mechanics.is_canonical() && !structure.mechanics.invariants && !structure.piecewise
}

/// The system in each lane by itself.
struct Systems<K: Kernels, I> {
    models: Vec<Single<K>>,
    lookout: Lookout<K::Scalar, K::Storage>,
    isa: PhantomData<I>,
}

impl<K: Kernels, I: Isa> Sentry<Pack<K::Scalar, I>> for Systems<K, I> {
    #[inline(always)]
    fn clear(
        &mut self,
        span: Span<Pack<K::Scalar, I>>,
        y: &[Pack<K::Scalar, I>],
        curve: &impl Curve<Pack<K::Scalar, I>>,
        degree: usize,
    ) -> u8 {
        let mut clear = 0;
        for lane in lanes(span.active) {
            let sighting = self.lookout.sight::<K, _, I>(
                &self.models[lane],
                (span, y, lane),
                (curve, degree),
                0.0,
            );
            clear |= u8::from(sighting.is_clear()) << lane;
        }
        clear
    }
}

#[inline(always)]
fn lanes(mask: u8) -> impl Iterator<Item = usize> {
    (0..WIDTH).filter(move |&lane| mask.has(lane))
}

/// Lanes that have started together, and so share their time.
struct Cohort {
    lanes: u8,
    clock: Clock,
    leg: Leg,
}

/// The part of a worker's job that is done in lanes.
struct InLanes<'w, W> {
    worker: &'w mut W,
    clock: Clock,
    sizes: Sizes,
}

impl<S: Formula<N>, M: Method, R, Start, Observe, const N: usize> Task
    for InLanes<'_, Worker<'_, S, M, R, Start, Observe, N>>
where
    Start: Fn(&S::__State) -> R,
    Observe: Fn(&mut R, f64, &S::__State) -> ControlFlow<()>,
{
    type Output = ();
    const WIDE: bool = true;

    #[inline(always)]
    fn perform<I: Isa>(self) {
        // SSE2 is not worth the build time.
        if const { !cfg!(target_arch = "x86_64") || !matches!(I::LEVEL, Level::Portable) } {
            let Self { worker, clock, sizes } = self;
            if let Some(memory) = M::lanes::<S::__Code, _>(&worker.plan.method, N) {
                Convoy::<S, M, R, I, N>::new(worker.members[0].1.clone(), sizes, memory)
                    .run(worker, clock);
            }
        }
    }
}

/// Up to eight trajectories under way.
struct Convoy<S: Formula<N>, M: Method, R, I: Isa, const N: usize> {
    model: Model<S::__Code, Pack<S::Scalar, I>>,
    orbit: Orbits<S::__Code, Pack<S::Scalar, I>>,
    memory: M::Lanes<S::__Code, Pack<S::Scalar, I>>,
    systems: Systems<S::__Code, I>,
    /// The index and the result so far of the member in each lane.
    seats: [Option<(usize, R)>; WIDTH],
    running: u8,
    /// The state of one lane.
    state: S::__State,
}

impl<S: Formula<N>, M: Method, R, I: Isa, const N: usize> Convoy<S, M, R, I, N> {
    #[inline(always)]
    fn new(
        state: S::__State,
        sizes: Sizes,
        memory: M::Lanes<S::__Code, Pack<S::Scalar, I>>,
    ) -> Self {
        let models = alloc::vec![Model::new(sizes); WIDTH];
        let systems = Systems { models, lookout: Lookout::new(N), isa: PhantomData };
        let (model, orbit, seats) = (Model::new(sizes), Orbit::new(N), Default::default());
        Self { model, orbit, memory, systems, seats, running: 0, state }
    }

    #[inline(always)]
    fn run<Start, Observe>(
        &mut self,
        worker: &mut Worker<'_, S, M, R, Start, Observe, N>,
        clock: Clock,
    ) where
        Start: Fn(&S::__State) -> R,
        Observe: Fn(&mut R, f64, &S::__State) -> ControlFlow<()>,
    {
        let Plan { method, times: [.., end], every_step, .. } = worker.plan;
        let (mut cohorts, mut phase, mut more) = (Vec::with_capacity(WIDTH), 0, true);
        while more || self.running != 0 {
            // A member starts only where a period does, so its steps do not depend on its turn.
            if more && (self.running == 0 || phase == 0 && self.running != u8::ALL) {
                let before = self.running;
                more = I::run(
                    #[inline(always)]
                    || self.refill(worker, clock),
                );
                cohorts.push(Cohort { lanes: self.running & !before, clock, leg: Leg::Arrived });
                phase = 0;
            }
            let mut span = Span::<Pack<S::Scalar, I>>::at(0.0, 0.0);
            for Cohort { lanes, clock, leg } in &mut cohorts {
                *leg = clock.leg(*end, false);
                let h = S::Scalar::constant(leg.size());
                if *leg == Leg::Arrived {
                    clock.arrive(*end);
                    self.report(worker, *lanes, (!every_step).then_some(clock.time()), true);
                } else if clock.check(*leg, false).is_err() || h == Number::zero() {
                    self.hand_over(worker, *lanes, *clock);
                }
                span.t.update(*lanes, Real::constant(clock.time()));
                span.h.update(*lanes, Real::constant(leg.size()));
            }
            if self.running != 0 {
                let (at, span) = ((&mut self.model, &mut self.orbit), span.only(self.running));
                let moved = I::run(
                    #[inline(always)]
                    || {
                        M::step::<S::__Code, _, I>(
                            method,
                            &mut self.memory,
                            at,
                            span,
                            &mut self.systems,
                        )
                    },
                );
                phase = (phase + 1) % PERIOD;
                for Cohort { lanes, clock, leg } in &mut cohorts {
                    if *lanes & self.running & !moved != 0 {
                        self.hand_over(worker, *lanes & !moved, *clock);
                    }
                    clock.record(*leg, leg.size(), *end, None);
                    if *every_step {
                        self.report(worker, *lanes, Some(clock.time()), false);
                    }
                }
            }
            cohorts.retain_mut(|cohort| {
                cohort.lanes &= self.running;
                cohort.lanes != 0
            });
        }
    }

    /// Starts new members in the free lanes. Returns whether there may be more.
    #[inline(always)]
    fn refill<Start, Observe>(
        &mut self,
        worker: &mut Worker<'_, S, M, R, Start, Observe, N>,
        clock: Clock,
    ) -> bool
    where
        Start: Fn(&S::__State) -> R,
        Observe: Fn(&mut R, f64, &S::__State) -> ControlFlow<()>,
    {
        let (members, free, mut filled, mut valid) = (worker.members, !self.running, 0, 0);
        for lane in lanes(free) {
            self.seats[lane] = worker.next_member();
            let Some((index, _)) = self.seats[lane] else { break };
            let model = &mut self.systems.models[lane];
            filled |= u8::only(lane);
            valid |=
                u8::from(model.load(&members[index].0).is_ok() && all_finite(model.constants()))
                    << lane;
        }
        let models = &self.systems.models;
        _ = self.model.fill(|constants, _| {
            for (k, constant) in constants.iter_mut().enumerate() {
                *constant = Pack::from_lanes(|lane| models[lane].constants()[k]);
            }
            Ok(())
        });
        let starts = self
            .seats
            .each_ref()
            .map(|seat| members[seat.as_ref().map_or(0, |seat| seat.0)].1.components());
        let y: [_; N] = core::array::from_fn(|i| Pack::from_lanes(|lane| starts[lane][i]));
        let begun = self.orbit.begin(
            &mut self.model,
            Real::constant(clock.time()),
            (Some(&y), false),
            valid,
        ) & !self.orbit.resting();
        M::clear::<S::__Code, _>(&mut self.memory, free);
        self.running |= begun;
        for lane in lanes(filled & !begun) {
            if let Some((index, result)) = self.seats[lane].take() {
                worker.finish(index, result, clock, &members[index].1);
            }
        }
        filled == free
    }

    #[inline(always)]
    fn read_state(&mut self, lane: usize) {
        for (own, all) in self.state.components_mut().iter_mut().zip(self.orbit.y()) {
            *own = all.lane(lane);
        }
    }

    /// Shows the observer the lanes of `mask` at `time`, and frees those that it or `arrived` ends.
    #[inline(always)]
    fn report<Start, Observe>(
        &mut self,
        worker: &mut Worker<'_, S, M, R, Start, Observe, N>,
        mask: u8,
        time: Option<f64>,
        arrived: bool,
    ) where
        Observe: Fn(&mut R, f64, &S::__State) -> ControlFlow<()>,
    {
        for lane in lanes(mask & self.running) {
            self.read_state(lane);
            let ends = |(_, result): &mut (usize, R)| {
                time.is_some_and(|t| (worker.plan.observe)(result, t, &self.state).is_break())
                    || arrived
            };
            if let Some((index, result)) = self.seats[lane].take_if(ends) {
                worker.results.push((index, Ok(result)));
                self.running &= !u8::only(lane);
            }
        }
    }

    /// Leaves the lanes of `mask` to single runs, from the time of `clock`.
    #[cold]
    fn hand_over<Start, Observe>(
        &mut self,
        worker: &mut Worker<'_, S, M, R, Start, Observe, N>,
        mask: u8,
        clock: Clock,
    ) where
        Start: Fn(&S::__State) -> R,
        Observe: Fn(&mut R, f64, &S::__State) -> ControlFlow<()>,
    {
        for lane in lanes(mask & self.running) {
            self.read_state(lane);
            if let Some((index, result)) = self.seats[lane].take() {
                worker.finish(index, result, clock, &self.state);
            }
        }
        self.running &= !mask;
    }
}

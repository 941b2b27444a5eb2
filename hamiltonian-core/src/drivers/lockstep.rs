//! Runs a few trajectories to their end, one in each lane.

use alloc::vec::Vec;
use core::ops::ControlFlow;

use nalgebra::SVector;

use crate::clock::{Clock, Leg};
use crate::error::Error;
use crate::method::Method;
use crate::number::{Isa, Level, Mask, Number, Pack, Real, Task, WIDTH};
use crate::orbit::{Orbit, RESTING_GROWTH, Span};
use crate::stepper::check_settings;
use crate::storage::DENSE_LIMIT;
use crate::system::Hamiltonian;
use crate::vector::zeros;

/// What all trajectories of an ensemble have in common.
pub struct Plan<M, Start, Observe> {
    pub method: M,
    pub clock: Clock,
    pub end: f64,
    /// Makes a trajectory's result from its initial state.
    pub start: Start,
    /// Updates it after each step if `every_step`, else once at the end.
    pub observe: Observe,
    pub every_step: bool,
}

/// Up to [`WIDTH`] trajectories.
pub struct Group<'a, S: Hamiltonian<N>, M, Start, Observe, const N: usize> {
    pub plan: &'a Plan<M, Start, Observe>,
    pub members: &'a [(S, SVector<S::Scalar, N>)],
}

impl<S: Hamiltonian<N>, M: Method, R, Start, Observe, const N: usize> Task
    for Group<'_, S, M, Start, Observe, N>
where
    Start: Fn(&SVector<S::Scalar, N>) -> R,
    Observe: Fn(&mut R, f64, &SVector<S::Scalar, N>) -> ControlFlow<()>,
{
    type Output = Vec<Result<R, Error>>;
    const WIDE: bool = true;

    #[inline(always)]
    fn perform<I: Isa>(self) -> Self::Output {
        let mut results: Vec<_> =
            self.members.iter().map(|(_, y)| Ok((self.plan.start)(y))).collect();
        // A large system fills the lanes by itself, and SSE2 is not worth the build time.
        if const {
            N > DENSE_LIMIT || (cfg!(target_arch = "x86_64") && matches!(I::LEVEL, Level::Portable))
        } {
            for (member, result) in self.members.chunks(1).zip(results.chunks_mut(1)) {
                Self { members: member, ..self }.run::<S::Scalar, I, R>(result);
            }
        } else {
            self.run::<Pack<S::Scalar, I>, I, R>(&mut results);
        }
        results
    }
}

impl<S: Hamiltonian<N>, M: Method, Start, Observe, const N: usize>
    Group<'_, S, M, Start, Observe, N>
{
    /// One member in each lane. Spare lanes repeat the last and never run.
    #[inline(never)]
    fn load<T: Number<Scalar = S::Scalar>>(&self, orbit: &mut Orbit<S, T, N>) {
        let member = |lane: usize| &self.members[lane.min(self.members.len() - 1)];
        let mut constants: Vec<S::Constants<S::Scalar>> = alloc::vec![zeros(); T::LANES];
        for (lane, constants) in constants.iter_mut().enumerate() {
            member(lane).0.prepare(constants.as_mut());
        }
        for (k, constant) in orbit.constants.as_mut().iter_mut().enumerate() {
            *constant = T::from_lanes(|lane| constants[lane].as_ref()[k]);
        }
        for (i, component) in orbit.y_mut().iter_mut().enumerate() {
            *component = T::from_lanes(|lane| member(lane).1[i]);
        }
    }

    #[inline(always)]
    fn run<T: Number<Scalar = S::Scalar>, I: Isa, R>(&self, results: &mut [Result<R, Error>])
    where
        Observe: Fn(&mut R, f64, &SVector<S::Scalar, N>) -> ControlFlow<()>,
    {
        let Plan { method, clock, end, observe, every_step, .. } = self.plan;
        let adaptive = method.tolerance().is_some();
        let settings = clock.check_target(clock.time, true).and_then(|()| {
            let clock = Clock::new(
                clock.time,
                check_settings::<S::Scalar>(method, clock.step, clock.time)?,
            );
            clock.check_target(*end, adaptive).map(|()| clock)
        });
        let clock = match settings {
            Ok(clock) => clock,
            Err(error) => return results.fill_with(|| Err(error)),
        };
        let (mut orbit, mut memory) = (Orbit::<S, T, N>::new(), M::memory::<S, T, N>());
        self.load(&mut orbit);
        let mut running =
            (0..results.len()).fold(T::Mask::NONE, |mask, lane| mask | T::Mask::only(lane));
        let mut failed = running & !orbit.begin(T::constant(clock.time));

        // With a fixed step, the first clock serves every lane.
        let mut clocks = [clock; WIDTH];
        let clock_count = if adaptive { T::LANES } else { 1 };
        let clock_of = |lane: usize| if adaptive { lane } else { 0 };
        let lanes_of = |index: usize| if adaptive { T::Mask::only(index) } else { T::Mask::ALL };
        let mut legs = [(Leg::Arrived, 0.0); WIDTH];
        let mut moved = T::Mask::NONE;
        loop {
            let mut arrived = T::Mask::NONE;
            for index in 0..clock_count {
                let (clock, lanes) = (&mut clocks[index], running & !failed & lanes_of(index));
                let leg = clock.leg(*end);
                if leg == Leg::Arrived {
                    clock.arrive(*end);
                    arrived |= lanes;
                } else {
                    match clock.size_of::<S::Scalar>(leg, adaptive, orbit.failures[index]) {
                        Ok(h) => legs[index] = (leg, h),
                        Err(error) => {
                            orbit.fail(lanes, error.kind());
                            failed |= lanes;
                        }
                    }
                }
            }
            let observed = if *every_step { moved } else { arrived };
            if (observed | failed).any() {
                for (lane, result) in results.iter_mut().enumerate() {
                    let clock = &clocks[clock_of(lane)];
                    let state = || SVector::from_fn(|i, _| orbit.y()[i].lane(lane));
                    if let Ok(value) = result
                        && observed.has(lane)
                        && observe(value, clock.time, &state()).is_break()
                    {
                        arrived |= T::Mask::only(lane);
                    } else if failed.has(lane) {
                        *result = Err(clock.error(orbit.failures[lane]));
                    }
                }
            }
            running &= !(arrived | failed);
            if !running.any() {
                return;
            }

            let t = T::from_lanes(
                #[inline(always)]
                |lane| Real::constant(clocks[clock_of(lane)].time),
            );
            let h = T::from_lanes(
                #[inline(always)]
                |lane| Real::constant(legs[clock_of(lane)].1),
            );
            let span = Span { t, h, active: running & !orbit.resting };
            let outcome = I::run(
                #[inline(always)]
                || method.attempt::<S, T, I, N>(&mut memory, &mut orbit, span),
            );
            moved = outcome.accepted | (running & orbit.resting);
            let proposal = T::select(orbit.resting, h.times(RESTING_GROWTH), outcome.proposal);
            failed = T::Mask::NONE;
            // These are reported before the shared clock moves on.
            if !adaptive && (running & !moved).any() {
                for lane in (0..T::LANES).filter(|&lane| (running & !moved).has(lane)) {
                    results[lane] = Err(clocks[0].error(orbit.failures[lane]));
                }
                running = moved;
            }
            for index in (0..clock_count).filter(|&index| (running & lanes_of(index)).any()) {
                let (leg, h) = legs[index];
                let proposal = adaptive.then(|| proposal.lane(index).into());
                clocks[index].record(leg, h, *end, (moved & lanes_of(index)).any(), proposal);
            }
        }
    }
}

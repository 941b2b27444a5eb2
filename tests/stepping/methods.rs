//! Each method's order, its error control, stiff systems, and the work that a step takes.

use hamiltonian_core::prelude::*;
use hamiltonian_support::checks::{assert_all_near, assert_near};
use hamiltonian_support::problems::*;

/// The order seen between `steps` and twice as many, and the larger energy error.
fn observed_order<S: Hamiltonian<N, Scalar = f64>, M: Method, const N: usize>(
    system: &S,
    orbit: Reference<N>,
    method: M,
    steps: u32,
) -> (f64, f64) {
    let [coarse, fine] = [steps, 2 * steps]
        .map(|steps| orbit.run(system, method, orbit.time / f64::from(steps)).unwrap());
    let ratio = orbit.error(coarse.state().as_slice()) / orbit.error(fine.state().as_slice());
    (ratio.log2(), coarse.energy_error().abs().max(fine.energy_error().abs()))
}

#[test]
fn each_method_has_its_declared_order_and_conserves_without_the_correction() {
    fn check<M: Method>(method: M, h: f64) {
        // An oscillator whose frequency is its energy: a quartic, with a closed form.
        let system = hamiltonian!(H(q; p) = (p^2 + q^2)^2/4);
        let time = 8.0 * h;
        let orbit = Reference { start: [1.0, 0.0], time, end: [time.cos(), -time.sin()] };
        let (order, energy_error) = if M::ORDER <= 12 {
            observed_order(&system, orbit, method, 8)
        } else {
            // Only steps of several radians leave an error above round-off.
            observed_order(&Oscillator, orbit, method, 8)
        };
        assert_near(order, M::ORDER as f64, 0.3 + 0.05 * M::ORDER as f64);
        assert_near(energy_error, 0.0, 2e-13);
    }
    check(Mk::new().correction(false), 0.02);
    macro_rules! hbvm {
        ($($stages:literal: $h:literal),*) => {$(check(Hbvm::<$stages>::new().correction(false), $h);)*};
    }
    hbvm!(1: 0.1, 2: 0.2, 3: 0.3, 4: 0.5, 5: 0.8, 6: 1.3, 7: 3.5, 8: 4.5, 9: 6.0, 10: 7.5, 11: 9.0, 12: 10.5);
}

#[test]
fn the_reference_orbits() {
    fn check<S: Hamiltonian<N, Scalar = f64>, const N: usize>(
        system: &S,
        orbit: Reference<N>,
        tolerance: f64,
    ) {
        let stepper = orbit.run(system, Hbvm::<8>::adaptive(1e-15), 0.1).unwrap();
        assert_near(orbit.error(stepper.state().as_slice()), 0.0, tolerance);
        assert_near(stepper.energy_error(), 0.0, 1e-13);
    }
    check(&Sextic, SEXTIC_250, 1e-12);
    check(&Kepler, KEPLER_1000, 1e-10);
    check(&HenonHeiles, HENON_HEILES_10000, 1e-10);
    check(&DoublePendulum, DOUBLE_PENDULUM_5, 1e-12);
    check(&Driven, DRIVEN_20, 1e-12);
}

#[test]
fn high_degrees_and_many_stages_take_large_rules() {
    let steep = hamiltonian!(H(q; p) = p^2/2 + q^32/32);
    let mut two_step = steep.stepper([0.0, 0.5], 0.002).unwrap();
    let mut hbvm =
        steep.stepper_with(Hbvm::<16>::new().correction(false), [0.0, 0.5], 0.25).unwrap();
    two_step.advance_to(10.0).unwrap();
    hbvm.advance_to(10.0).unwrap();
    assert_all_near(two_step.state().as_slice(), hbvm.state().as_slice(), 1e-8);
    assert_near(hbvm.energy_error(), 0.0, 1e-14);
}

#[test]
fn the_node_count_can_be_overridden() {
    let few = KEPLER_50.run(&Kepler, Hbvm::<4, 4>::new(), 0.1).unwrap().stats();
    let enough = KEPLER_50.run(&Kepler, Hbvm::<4>::new(), 0.1).unwrap().stats();
    assert!(few.max_energy_defect > 1e-9 && enough.max_energy_defect < 1e-14);
}

#[test]
fn the_error_follows_the_tolerance() {
    fn check<const S: usize>(tolerances: &[f64]) {
        for &tolerance in tolerances {
            for first_step in [1e-9, 0.1, 1e9] {
                let stepper = HENON_HEILES_100
                    .run(&HenonHeiles, Hbvm::<S>::adaptive(tolerance), first_step)
                    .unwrap();
                let (error, stats) =
                    (HENON_HEILES_100.error(stepper.state().as_slice()), stepper.stats());
                let per_step = error / stats.steps as f64 / tolerance;
                assert!(
                    per_step < 1.0,
                    "S = {S}, {tolerance:e}, {first_step:e}: {per_step:e} {stats:?}"
                );
                assert!(
                    stats.rejected_steps < 30 + stats.steps / 4,
                    "S = {S}, {tolerance:e}: {stats:?}"
                );
            }
        }
    }
    check::<1>(&[1e-4, 1e-7]);
    check::<2>(&[1e-5, 1e-10]);
    check::<3>(&[1e-6, 1e-12]);
    check::<4>(&[1e-4, 1e-8, 1e-13]);
    check::<8>(&[1e-4, 1e-8, 1e-13]);
    check::<12>(&[1e-6, 1e-13]);
}

#[test]
fn a_loose_tolerance_still_keeps_the_energy() {
    let method = Hbvm::<12>::adaptive(1e-3);
    let mut stepper = Kepler.stepper_with(method, [0.01, 0.0, 0.0, 199f64.sqrt()], 0.1).unwrap();
    stepper.advance_to(100.5 * std::f64::consts::TAU).unwrap();
    assert_near(stepper.energy_error(), 0.0, 1e-13);
    assert_near(stepper.state()[0], -1.99, 1e-4);
}

#[test]
fn adaptive_and_fixed_steps_resolve_a_kink() {
    // The period is 4√2.
    let (vee, end) = (hamiltonian!(#[approximate] H(q; p) = p^2/2 + abs(q)), 40.0 * 2f64.sqrt());
    let orbit = Reference { start: [1.0, 0.0], time: end, end: [1.0, 0.0] };
    let adaptive = orbit.run(&vee, Hbvm::<4>::adaptive(1e-12), 0.01).unwrap();
    assert_near(orbit.error(adaptive.state().as_slice()), 0.0, 1e-8);
    let fixed = orbit.run(&vee, Mk::new(), 0.01).unwrap();
    assert_near(orbit.error(fixed.state().as_slice()), 0.0, 1e-9);
    assert_eq!(fixed.stats().uncorrected_steps, 0);
}

#[test]
fn a_step_limit_keeps_a_narrow_barrier_in_sight() {
    let barrier = hamiltonian!(#[approximate] H(q; p) = p^2/2 + exp(-q^2));
    let method = Hbvm::<4>::adaptive(1e-12).max_step(2.0);
    let mut stepper = barrier.stepper_with(method, [-1e3, 1.0], 0.1).unwrap();
    stepper.advance_to(2e3).unwrap();
    assert_near(stepper.state()[1], -1.0, 1e-13);
}

#[test]
fn a_faint_fast_mode_is_held_to_the_tolerance() {
    let pair = hamiltonian!(H(x, y; u, v) = (u^2 + v^2)/2 + (x + y)^2/4 + 25*(x - y)^2);
    let mut stepper = pair
        .stepper_with(Hbvm::<8>::adaptive(1e-13), [1.0 + 1e-7, 1.0 - 1e-7, 0.0, 0.0], 0.1)
        .unwrap();
    stepper.advance_to(50.0).unwrap();
    assert_near(stepper.state()[0], 50f64.cos() + 1e-7 * 500f64.cos(), 2e-11);
}

#[test]
fn a_diverging_iteration_is_never_taken_for_a_step() {
    let swirl = hamiltonian!(H(q; p) = (q^2 + p^2)^2/4);
    for h in (0..120).map(|k| 1.6 * 1.05f64.powi(k)).chain([1e9, 1e100]) {
        let turn = Reference { start: [1.0, 0.0], time: 10.0, end: [10f64.cos(), -10f64.sin()] };
        let adaptive = turn.run(&swirl, Hbvm::<8>::adaptive(1e-12), h).unwrap();
        assert_near(turn.error(adaptive.state().as_slice()), 0.0, 1e-10);
        match turn.run(&swirl, Hbvm::<8>::new(), h) {
            Ok(fixed) => assert_near(fixed.state().norm(), 1.0, 1e-13),
            Err(error) => assert!(h > 2.6 && error.kind() != ErrorKind::BlowUp, "h = {h}: {error}"),
        }

        let swing = DOUBLE_PENDULUM_5;
        let adaptive = swing.run(&DoublePendulum, Hbvm::<8>::adaptive(1e-12), h).unwrap();
        assert_near(swing.error(adaptive.state().as_slice()), 0.0, 1e-9);
        if let Ok(fixed) = swing.run(&DoublePendulum, Hbvm::<8>::new(), h) {
            assert!(fixed.state().amax() < 20.0, "h = {h}: {fixed:?}");
        }
    }
}

#[test]
fn adaptive_steps_grow_at_an_equilibrium() {
    let mut stepper =
        Oscillator.stepper_with(Hbvm::<8>::adaptive(1e-12), [0.0, 0.0], 1e-6).unwrap();
    stepper.advance_to(1e6).unwrap();
    assert!(stepper.stats().steps < 40);
}

#[test]
fn a_tolerance_below_round_off_costs_bounded_work() {
    let stepper = HENON_HEILES_100.run(&HenonHeiles, Hbvm::<8>::adaptive(1e-300), 0.1).unwrap();
    assert!(
        stepper.stats().steps < 1000 && HENON_HEILES_100.error(stepper.state().as_slice()) < 1e-13
    );
}

#[test]
fn a_stiff_oscillator_turns_by_the_pade_angle() {
    fn check<const S: usize>() {
        for h in [5.0, 12.0, 20.0, 50.0, 1e3, 1e6] {
            // On a linear system HBVM is Gauss collocation, the diagonal Padé approximant of exp.
            let (mut term, mut parts) = (1.0, [1.0, 0.0]);
            for j in 1..=S {
                term *= h * (S + 1 - j) as f64 / (j * (2 * S + 1 - j)) as f64;
                parts[j % 2] += if j % 4 < 2 { term } else { -term };
            }
            let angle = 20.0 * 2.0 * f64::atan2(parts[1], parts[0]);
            let mut stepper = Oscillator.stepper_with(Hbvm::<S>::new(), [1.0, 0.0], h).unwrap();
            stepper
                .advance_to(20.0 * h)
                .unwrap_or_else(|error| panic!("S = {S}, h = {h}: {error}"));
            assert_all_near(
                stepper.state().as_slice(),
                &[angle.cos(), -angle.sin()],
                1e-11 + 1e-13 * h,
            );
            assert_near(stepper.energy_error(), 0.0, 1e-14);
        }
    }
    check::<1>();
    check::<2>();
    check::<3>();
    check::<4>();
    check::<8>();
    check::<12>();
}

/// A chain whose stiff springs, of frequency `omega`, alternate with soft quartic ones.
macro_rules! stiff_chain {
    ($name:ident, $pairs:literal) => {
        hamiltonian! {
            struct $name { omega: f64 }
            const M = $pairs;
            const N = 2*M;
            H(q[N]; p[N]) = sum(i in 0..N, p[i]^2/2) + omega^2/4*sum(i in 0..M, (q[2*i + 1] - q[2*i])^2)
                + q[0]^4 + q[N - 1]^4 + sum(i in 1..M, (q[2*i] - q[2*i - 1])^4);
        }
    };
}
stiff_chain!(ShortChain, 3);
stiff_chain!(LongChain, 20);

#[test]
fn a_chain_with_stiff_springs_at_fifty_radians_a_step() {
    fn check<S: Hamiltonian<N, Scalar = f64>, const STAGES: usize, const N: usize>(chain: &S) {
        let (omega, half) = (500.0, 0.5f64.sqrt());
        let mut start = [0.0; N];
        (start[0], start[1], start[N / 2 + 1]) =
            (half * (1.0 - 1.0 / omega), half * (1.0 + 1.0 / omega), 2.0 * half);
        let mut resolved = chain.stepper(start, 0.1 / omega).unwrap();
        resolved.advance_to(5.0).unwrap();

        let method = Hbvm::<STAGES>::new().correction(false);
        let mut stepper = chain.stepper_with(method, start, 50.0 / omega).unwrap();
        stepper.advance_to(5.0).unwrap();
        let centres =
            |y: &SVector<f64, N>| (0..N / 2).map(|i| y[2 * i] + y[2 * i + 1]).collect::<Vec<_>>();
        assert_all_near(&centres(stepper.state()), &centres(resolved.state()), 2e-3);
        assert_near(stepper.energy_error(), 0.0, 1e-11);
        assert!(stepper.stats().hessian_evaluations > 0);

        let mut substitution = chain
            .stepper_with(method.iteration(Iteration::FixedPoint), start, 50.0 / omega)
            .unwrap();
        assert_eq!(substitution.step().unwrap_err().kind(), ErrorKind::NoConvergence);
    }
    check::<_, 3, 12>(&ShortChain { omega: 500.0 });
    check::<_, 8, 12>(&ShortChain { omega: 500.0 });
    check::<_, 4, 80>(&LongChain { omega: 500.0 });
}

#[test]
fn both_iterations_reach_the_same_step() {
    let run = |iteration| {
        *DOUBLE_PENDULUM_5
            .run(&DoublePendulum, Hbvm::<8>::new().iteration(iteration), 0.1)
            .unwrap()
            .state()
    };
    assert_all_near(
        run(Iteration::Newton).as_slice(),
        run(Iteration::FixedPoint).as_slice(),
        1e-12,
    );
}

#[test]
fn work_counts() {
    fn iterations_a_step<M: Method>(method: M, h: f64) -> f64 {
        let stats = HENON_HEILES_100.run(&HenonHeiles, method, h).unwrap().stats();
        stats.iterations as f64 / stats.steps as f64
    }
    assert!(iterations_a_step(Mk::new(), 0.1) < 3.2);
    assert!(iterations_a_step(Mk::new(), 0.01) < 1.3);
    assert!(iterations_a_step(Hbvm::<8>::new(), 1.0) < 10.0);
}

//! Many trajectories at once.

use std::cell::Cell;
use std::ops::ControlFlow;

use hamiltonian_core::prelude::*;
use hamiltonian_support::checks::{assert_all_near, assert_near};
use hamiltonian_support::each_method;
use hamiltonian_support::problems::*;

hamiltonian! {
    #[derive(Clone, Copy)]
    struct Galaxy { omega: f64, lambda: f64 }
    H(x, y; u, v) = (u^2 + v^2 + omega^2*(x^2 + y^2))/2 + lambda*(x^2*y - y^3/3);
}

/// Regular, chaotic, escaping, resting, stiff and invalid members, mixed.
fn mixed(count: usize) -> Vec<(Galaxy, [f64; 4])> {
    let mut rng = fastrand::Rng::with_seed(11);
    let member = |_| {
        let start = [(); 4].map(|()| 0.7 * rng.f64() - 0.35);
        let galaxy = Galaxy { omega: 1.0, lambda: 0.5 + rng.f64() };
        match rng.u8(..12) {
            0 => (galaxy, [0.0; 4]),
            1 => (galaxy, [0.0, 0.0, 0.0, 2.0]),
            2 => (galaxy, [f64::NAN, 0.0, 0.0, 0.0]),
            3 => (Galaxy { lambda: f64::NAN, ..galaxy }, start),
            4 => (Galaxy { omega: 150.0, ..galaxy }, start),
            _ => (galaxy, start),
        }
    };
    (0..count).map(member).collect()
}

fn run<M: Method>(
    members: &[(Galaxy, [f64; 4])],
    method: M,
    end: f64,
) -> Vec<Result<SVector<f64, 4>, Error>> {
    Ensemble::new(members.iter().copied(), 0.1).method(method).final_states(end).collect()
}

#[test]
fn each_member_does_what_a_stepper_of_its_own_does() {
    fn check<M: Method>(method: M) {
        let members = mixed(61);
        for end in [10.03, -4.0, 0.0] {
            let results = run(&members, method, end);
            assert_eq!(results.len(), members.len());
            for ((galaxy, start), result) in members.iter().zip(results) {
                let alone = galaxy
                    .stepper_with(method, *start, 0.1)
                    .and_then(|mut stepper| stepper.advance_to(end).map(|()| *stepper.state()));
                match (alone, result) {
                    (Ok(alone), Ok(state)) => assert_all_near(
                        state.as_slice(),
                        alone.as_slice(),
                        1e-8 * (1.0 + alone.amax()),
                    ),
                    (Err(alone), Err(error)) => assert_near(error.time(), alone.time(), 0.11),
                    (alone, result) => panic!("{method:?}: {alone:?} alone, but {result:?}"),
                }
            }
        }
    }
    each_method!(check);
}

#[test]
fn results_depend_on_neither_neighbours_nor_threads() {
    fn check<M: Method>(method: M) {
        let members = mixed(100);
        let in_pool = |threads| {
            let pool = rayon::ThreadPoolBuilder::new().num_threads(threads).build().unwrap();
            pool.install(|| run(&members, method, 60.0))
        };
        let expected = in_pool(1);
        assert_eq!(in_pool(3), expected);
        for (member, expected) in members.chunks(1).zip(expected.chunks(1)) {
            assert_eq!(run(member, method, 60.0), expected);
        }
    }
    each_method!(check);
    check(Mk::plain());
    check(Mk::linear());
}

#[test]
fn the_guards_are_on() {
    let watch = |(worst, last): &mut (f64, [SVector<f64, 4>; 2]), _, y: &SVector<f64, 4>| {
        *worst = worst.max((y - 2.0 * last[1] + last[0]).amax());
        *last = [last[1], *y];
        ControlFlow::Continue(())
    };
    let starts = (0..8).map(|k| [0.0, -0.25, 0.42, 1e-3 * f64::from(k)]);
    for (start, result) in
        starts.clone().zip(HenonHeiles.ensemble(starts, 0.1).reduce(2e4, |y| (0.0, [*y; 2]), watch))
    {
        let (second_difference, [_, end]) = result.unwrap();
        assert!(second_difference < 0.05);
        assert_near(HenonHeiles.energy(&end), HenonHeiles.energy(&start.into()), 1e-15);
    }
}

#[test]
fn a_reduction_can_end_its_trajectory() {
    let starts = (1..=20).map(|k| [1.0, 0.1 * f64::from(k)]);
    let first_negative = |time: &mut f64, t, y: &SVector<f64, 2>| {
        *time = t;
        if y[0] < 0.0 { ControlFlow::Break(()) } else { ControlFlow::Continue(()) }
    };
    let times = Oscillator.ensemble(starts.clone(), 0.01).start_time(5.0).reduce(
        100.0,
        |_| f64::NAN,
        first_negative,
    );
    for ([q, p], time) in starts.zip(times) {
        assert_near(time.unwrap(), 5.005 + f64::atan2(q, -p), 0.0051);
    }
}

#[test]
fn bad_settings_fail_every_member_and_no_members_are_fine() {
    assert_eq!(run(&[], Mk::new(), 1.0), []);
    let kinds = |h, end| {
        Oscillator
            .ensemble([[1.0, 0.0]; 9], h)
            .final_states(end)
            .map(|result| result.unwrap_err().kind())
            .collect::<Vec<_>>()
    };
    assert_eq!(kinds(0.0, 1.0), [ErrorKind::InvalidStep; 9]);
    assert_eq!(kinds(0.1, f64::NAN), [ErrorKind::InvalidTime; 9]);
}

#[test]
fn a_million_members_stream() {
    let (drawn, reported) = (Cell::new(0), Cell::new(0));
    let starts =
        (0..1_000_000).map(|k| [f64::from(k), 0.0]).inspect(|_| drawn.set(drawn.get() + 1));
    let ends =
        Oscillator.ensemble(starts, 0.01).progress(|done| reported.set(done)).final_states(0.02);
    for (k, end) in ends.enumerate() {
        assert_near(end.unwrap()[0], k as f64 * 0.02f64.cos(), 1e-6);
        assert!(drawn.get() <= k + 512 * rayon::current_num_threads() && reported.get() > k);
    }
    assert_eq!(reported.get(), 1_000_000);
}

#[test]
fn chains_and_forced_systems() {
    let orbit = fput_1000();
    for end in
        Fput.ensemble([orbit.start; 3], 2.0).method(Hbvm::<8>::new()).final_states(orbit.time)
    {
        assert_near(orbit.error(end.unwrap().as_slice()), 0.0, 2e-11);
    }
    for end in Driven.ensemble([DRIVEN_20.start; 3], 0.01).final_states(DRIVEN_20.time) {
        assert_near(DRIVEN_20.error(end.unwrap().as_slice()), 0.0, 1e-7);
    }
    let uncoupled = hamiltonian!(H(q[40]; p[40]) = sum(i in 0..40, p[i]^2 + q[i]^2)/2);
    for end in uncoupled.ensemble([[1.0; 80]; 3], 0.01).final_states(1.0) {
        assert_near(end.unwrap()[39], 1f64.cos() + 1f64.sin(), 1e-9);
    }
}

//! Many constraints: chains of rods.

use hamiltonian_core::prelude::*;
use hamiltonian_support::checks::{assert_all_near, assert_near};

use crate::{assert_below, distance, largest, largest_of};

macro_rules! chain {
    ($name:ident, $rods:literal) => {
        hamiltonian! {
            struct $name { gravity: f64 }
            const N = $rods;
            H(x[N][2]; p[N][2]) = sum(i in 0..N, dot(p[i], p[i])/2 + gravity*x[i][1]);
            constraint dot(x[0], x[0]) = 1;
            for i in 1..N { constraint dot(x[i] - x[i - 1], x[i] - x[i - 1]) = 1; }
        }
    };
}
chain!(Two, 2);
chain!(Ten, 10);
chain!(Hundred, 100);

/// A chain at rest, whose rod `i` is at `angle(i)` from the vertical.
fn at_rest<const N: usize>(angle: impl Fn(usize) -> f64) -> SVector<f64, N> {
    let (mut y, mut end) = (SVector::zeros(), [0.0; 2]);
    for i in 0..N / 4 {
        end = [end[0] + angle(i).sin(), end[1] - angle(i).cos()];
        (y[2 * i], y[2 * i + 1]) = end.into();
    }
    y
}

/// The largest error of a rod's squared length, or of its rate.
fn stretch(y: &[f64]) -> f64 {
    let (x, p) = y.split_at(y.len() / 2);
    let rod = |v: &[f64], k: usize| v[k] - if k < 2 { 0.0 } else { v[k - 2] };
    let along = |v: &[f64], k: usize| rod(x, k) * rod(v, k) + rod(x, k + 1) * rod(v, k + 1);
    largest_of((0..x.len()).step_by(2).flat_map(|k| [along(x, k) - 1.0, along(p, k)]))
}

#[test]
fn two_rods_are_the_double_pendulum() {
    hamiltonian! {
        #[approximate]
        #[lagrangian]
        struct Angles {}
        L(a, b; u, v) = u^2 + v^2/2 + u*v*cos(a - b) + 2*cos(a) + cos(b);
    }
    let mut rods = Two { gravity: 1.0 }.adaptive(at_rest(|i| [1.5, 2.5][i]), 1e-14).unwrap();
    let mut angles = Angles {}.adaptive([1.5, 2.5, 0.0, 0.0], 1e-14).unwrap();
    rods.advance_to(10.0).and_then(|()| angles.advance_to(10.0)).unwrap();
    let expected = at_rest::<8>(|i| angles.state()[i]);
    assert_all_near(&rods.state().as_slice()[..4], &expected.as_slice()[..4], 1e-11);
}

#[test]
fn a_falling_chain_keeps_its_rods_and_its_energy() {
    let chain = Ten { gravity: 1.0 };
    let mut fixed = chain.stepper(at_rest(|_| 1.5), 0.01).unwrap();
    let mut adaptive = chain.adaptive(at_rest(|_| 1.5), 1e-8).unwrap();
    assert_below(largest(&mut fixed, 5000, |now| stretch(now.state().as_slice())), 3e-14);
    assert_below(largest(&mut adaptive, 500, |now| stretch(now.state().as_slice())), 3e-14);
    assert_below(largest_of([fixed.energy_error(), adaptive.energy_error()]), 5e-14);
}

#[test]
fn a_hundred_rods_take_the_iterations_of_ten() {
    /// Gravity is scaled so that the top rod has the same tension, and so the same frequencies.
    fn iterations<S: Hamiltonian<N, Scalar = f64>, const N: usize>(chain: S) -> u64 {
        let mut stepper = chain.stepper(at_rest(|i| 0.3 * (i as f64).sin()), 0.05).unwrap();
        let allocations = allocation_counter::measure(|| stepper.advance_to(10.0).unwrap());
        assert_eq!(allocations.count_total, 0);
        assert_below(stretch(stepper.state().as_slice()), 2e-15 * N as f64);
        stepper.stats().iterations
    }
    let (ten, hundred) = (iterations(Ten { gravity: 0.1 }), iterations(Hundred { gravity: 0.01 }));
    assert!(ten < 200 * 14 && 4 * hundred < 5 * ten, "{ten} and {hundred}");
}

#[test]
fn a_hundred_rods_take_ten_times_the_memory_of_ten() {
    fn bytes<S: Hamiltonian<N, Scalar = f64>, const N: usize>(chain: S) -> i64 {
        let mut kept = None;
        allocation_counter::measure(|| kept = chain.constrain(at_rest(|_| 0.3)).ok()).bytes_max
            as i64
    }
    let (ten, hundred) = (bytes(Ten { gravity: 1.0 }), bytes(Hundred { gravity: 1.0 }));
    assert!(hundred < 12 * ten, "{ten} and {hundred}");
}

#[test]
fn a_hanging_chain_carries_each_weight() {
    let chain = Hundred { gravity: 9.0 };
    let forces = chain.constraint_forces(&at_rest(|_| 0.0)).unwrap();
    for i in 0..100 {
        assert_near(forces[200 + 2 * i + 1], 9.0, 1e-11);
    }
    let mut rng = fastrand::Rng::with_seed(3);
    let straight = at_rest::<400>(|_| 1.0);
    let mended = chain.constrain(straight.map(|y| y + 0.01 * (rng.f64() - 0.5))).unwrap();
    assert_below(stretch(mended.as_slice()), 1e-13);
    assert_below(distance(mended.as_slice(), straight.as_slice()), 0.02);
}

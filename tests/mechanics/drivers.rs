//! Every driver on every kind of system.

use hamiltonian_core::prelude::*;
use hamiltonian_support::checks::{assert_all_near, assert_near};

use crate::assert_below;
use crate::systems::*;

fn check<S: Hamiltonian<N, Scalar = f64>, const N: usize>(system: S, start: [f64; N]) {
    let exact = |from: SVector<f64, N>, t: f64| {
        let mut stepper = system.adaptive(from, 1e-14).unwrap();
        stepper.advance_to(t).unwrap();
        *stepper.state()
    };
    let (start, fresh) = (start.into(), || system.stepper(start, 0.005).unwrap());

    for sample in fresh().sample([0.1234, 2.0071]) {
        let sample = sample.unwrap();
        assert_all_near(sample.state.as_slice(), exact(start, sample.time).as_slice(), 1e-7);
        system.stepper(sample.state, 0.1).expect("a sample is on the constraints");
    }

    let level = exact(start, 0.4321)[1];
    let mut stepper = fresh();
    let crossing = stepper.crossings(1.0, Direction::Any, |_, y| y[1] - level).last();
    assert_near(exact(start, crossing.unwrap().unwrap().time)[1], level, 1e-8);

    // A displacement along the constraints, against a central difference.
    let nudged = |by: f64| system.constrain(start + SVector::from_fn(|i, _| by / (i + 1) as f64));
    let (ahead, behind) = (nudged(1e-6).unwrap(), nudged(-1e-6).unwrap());
    let tangent = fresh().transition_matrix(1.0).unwrap() * (ahead - behind);
    assert_below((tangent - (exact(ahead, 1.0) - exact(behind, 1.0))).amax(), 1e-12);

    let mut whole = fresh();
    whole.advance_to(1.0).unwrap();
    let mut resumed = Stepper::restore(&system, Mk::new(), &whole.checkpoint()).unwrap();
    whole.advance_to(2.0).and_then(|()| resumed.advance_to(2.0)).unwrap();
    assert_eq!((whole.state(), whole.work()), (resumed.state(), resumed.work()));

    for end in system.ensemble([start; 3], 0.005).final_states(2.0) {
        assert_all_near(end.unwrap().as_slice(), whole.state().as_slice(), 1e-13);
    }
}

#[test]
fn forces() {
    check(DUFFING, [1.0, 0.0]);
}

#[test]
fn brackets() {
    check(BODY, BODY_START);
}

#[test]
fn constraints() {
    check(SPHERE, SPHERE_START);
}

#[test]
fn lagrangians() {
    check(CART, CART_START);
}

#[test]
fn invariants() {
    check(KEPLER, KEPLER_START);
}

#[test]
fn lyapunov_exponents_sum_to_the_damping() {
    let exponents = DUFFING.stepper([1.0, 0.0], 0.05).unwrap().lyapunov_spectrum(100.0).unwrap();
    assert_near(exponents.sum(), -0.1, 1e-7);
}

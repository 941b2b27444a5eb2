//! Lagrangians.

use hamiltonian_core::prelude::*;
use hamiltonian_support::checks::{assert_all_near, assert_near, runge_kutta};

use crate::systems::*;
use crate::{assert_below, largest};

#[test]
fn a_bead_on_a_parabola_feels_friction_and_a_push() {
    hamiltonian! {
        #[lagrangian]
        struct Bead { friction: f64 }
        L(x; v; t) = (1 + 4*x^2)*v^2/2 - x^2;
        force(x) = 0.2*sin(t) - friction*rate(x);
    }
    let rate = |&[x, v, t]: &[f64; 3]| {
        [v, (0.2 * t.sin() - 0.3 * v - 2.0 * x - 4.0 * x * v * v) / (1.0 + 4.0 * x * x), 1.0]
    };
    let expected = runge_kutta(rate, [1.0, 0.0, 0.0], 10.0, 20_000);
    let (bead, method) = (Bead { friction: 0.3 }, Hbvm::<3>::new().correction(false));
    let mut stepper = bead.stepper_with(method, [1.0, 0.0], 0.02).unwrap();
    assert_below(largest(&mut stepper, 500, Stepper::energy_error), 4e-15);
    assert_all_near(stepper.state().as_slice(), &expected[..2], 1e-11);
    assert_near(bead.energy(&[0.5, 2.0].into()), 4.25, 1e-15);
}

#[test]
fn momenta_may_depend_on_time_and_on_the_coordinates() {
    // A growing mass in a frame that turns.
    hamiltonian! {
        #[lagrangian]
        struct Turning { spin: f64 }
        L(x, y; u, v; t) = (1 + t)*(u^2 + v^2)/2 + spin*(x*v - y*u) - (x^2 + y^2)/2;
    }
    let rate = |&[x, y, u, v, t]: &[f64; 5]| {
        [u, v, (0.8 * v - x - u) / (1.0 + t), (-0.8 * u - y - v) / (1.0 + t), 1.0]
    };
    let expected = runge_kutta(rate, [1.0, 0.0, 0.0, 0.5, 0.0], 5.0, 10_000);
    let mut stepper = Turning { spin: 0.4 }.adaptive([1.0, 0.0, 0.0, 0.5], 1e-13).unwrap();
    stepper.advance_to(5.0).unwrap();
    assert_all_near(stepper.state().as_slice(), &expected[..4], 1e-12);
    assert_below(stepper.energy_error().abs(), 1e-15);
}

#[test]
fn the_cart_keeps_its_energy() {
    let mut stepper = CART.stepper(CART_START, 0.05).unwrap();
    assert_below(largest(&mut stepper, 50_000, Stepper::energy_error), 3e-15);
}

#[test]
fn a_singular_mass_is_refused_at_the_start() {
    // With no mass of its own, the cart cannot resist a pole that stands upright.
    let kind = Cart { mass: 1.0 }.stepper([0.0, 0.0, 1.0, 0.0], 0.1).unwrap_err().kind();
    assert_eq!(kind, ErrorKind::SingularMass);
    let mut stepper = Cart { mass: 1.0 }.stepper([0.0, 1.0, 0.0, 0.0], 0.01).unwrap();
    assert_eq!(stepper.set_state([0.0; 4]).unwrap_err().kind(), ErrorKind::SingularMass);
}

#[test]
fn a_mass_that_vanishes_on_the_way_is_named() {
    hamiltonian! {
        #[lagrangian]
        struct Fading { curvature: f64, spring: f64 }
        L(x; v) = (1 - x)*(1 - curvature*x)*v^2/2 - spring*x^2/2;
    }
    // (1 − x)² only touches zero.
    let touching = Fading { curvature: 1.0, spring: 0.0 }.stepper([0.0, 1.0], 0.03);
    assert_eq!(touching.unwrap().advance_to(1.0).unwrap_err().kind(), ErrorKind::SingularMass);
    // Far from the zero, a step that is too long has itself to blame.
    let method = Mk::new().iteration(Iteration::FixedPoint);
    let bound = Fading { curvature: 0.0, spring: 100.0 }.stepper_with(method, [0.0, 0.01], 3.0);
    assert_eq!(bound.unwrap().step().unwrap_err().kind(), ErrorKind::NoConvergence);

    let fading = Fading { curvature: 0.0, spring: 0.0 };
    // (1 − x)^(3/2) = 1 − 3t/2.
    let fixed = fading.stepper([0.0, 1.0], 0.01).unwrap().advance_to(1.0).unwrap_err();
    let adaptive = fading.adaptive([0.0, 1.0], 1e-10).unwrap().advance_to(1.0).unwrap_err();
    for (error, lead) in [(fixed, 0.02), (adaptive, 1e-8)] {
        assert_eq!(error.kind(), ErrorKind::SingularMass);
        assert_near(error.time(), 2.0 / 3.0, lead);
    }
}

#[test]
fn a_row_of_carts_moves_like_one_cart_each() {
    hamiltonian! {
        #[approximate]
        #[lagrangian]
        struct Carts {}
        const N = 12;
        L(x[N], a[N]; u[N], v[N]) =
            sum(i in 0..N, u[i]^2 + v[i]^2/2 + u[i]*v[i]*cos(a[i]) + cos(a[i]));
    }
    let angle = |i: usize| 0.2 * i as f64;
    let start = SVector::<f64, 48>::from_fn(|i, _| if i / 12 == 1 { angle(i % 12) } else { 0.0 });
    let mut row = Carts {}.stepper(start, 0.05).unwrap();
    row.advance_to(5.0).unwrap();
    for i in 0..12 {
        let mut one = CART.stepper([0.0, angle(i), 0.0, 0.0], 0.05).unwrap();
        one.advance_to(5.0).unwrap();
        assert_all_near(
            &[0, 12, 24, 36].map(|k| row.state()[k + i]),
            one.state().as_slice(),
            1e-12,
        );
    }
}

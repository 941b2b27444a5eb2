//! The guarantee holds for a stiff polynomial.

use hamiltonian_core::prelude::*;
use hamiltonian_support::checks::{assert_all_near, runge_kutta};

hamiltonian! {
    /// A pendulum on a rod whose frequency is √k.
    struct Rod { k: f64 }
    H(x, y; u, v) = (u^2 + v^2)/2 + y + k*(x^2 + y^2 - 1)^2/8;
}

/// Runs to `end`, with the energy within 16 ε E at every step.
fn keep_energy<S: Hamiltonian<N, Scalar = f64>, M: Method, const N: usize>(
    run: &mut Stepper<S, M, N>,
    end: f64,
) -> Result<bool, Error> {
    let mut scale = 1.0_f64;
    run.advance_while(end, |now| {
        scale = scale.max(now.system().gradient(now.state()).component_mul(now.state()).amax());
        let ulps = now.energy_error() / (f64::EPSILON * scale);
        assert!(ulps.abs() <= 16.0, "{ulps:.0} ε E in {now:?}");
        true
    })
}

/// Swings from the horizontal, and is near the rigid pendulum after the first swing.
fn check_swing<M: Method>(method: M, k: f64, h: f64, end: f64) {
    let mut run = Rod { k }.stepper_with(method, [1.0, 0.0, 0.0, 0.0], h).unwrap();
    keep_energy(&mut run, 5.0).unwrap();
    let [angle, _] = runge_kutta(|&[angle, rate]| [rate, -angle.cos()], [0.0; 2], 5.0, 5000);
    // A path of degree s leaves the rod's circle by about hˢ⁺¹, which bends the swing by k h²ˢ.
    let allowed = 1e-2 + k * h.powi(M::ORDER as i32) / 100.0;
    assert_all_near(&run.state().as_slice()[..2], &[angle.cos(), angle.sin()], allowed);
    keep_energy(&mut run, end).unwrap();
}

#[test]
fn at_a_hundred_radians_a_step() {
    check_swing(Hbvm::<2>::new(), 1e10, 0.001, 300.0);
}

#[test]
fn at_a_thousand_radians_a_step() {
    check_swing(Hbvm::<2>::new(), 1e10, 0.01, 300.0);
    check_swing(Hbvm::<4>::new(), 1e10, 0.01, 30.0);
}

#[test]
fn at_other_stiffnesses_and_orders() {
    for (k, h) in [(1e6, 0.01), (1e8, 0.003), (1e8, 0.03), (1e12, 0.001)] {
        check_swing(Hbvm::<2>::new(), k, h, 20.0);
        check_swing(Hbvm::<4>::new(), k, h, 20.0);
    }
}

#[test]
fn a_step_that_is_far_too_long_fails_or_keeps_the_energy() {
    for (k, h) in [(1e6, 1.0), (1e10, 0.3), (1e14, 0.01), (1e18, 0.01)] {
        let mut run = Rod { k }.stepper_with(Hbvm::<2>::new(), [1.0, 0.0, 0.0, 0.0], h).unwrap();
        if let Err(error) = keep_energy(&mut run, 10.0) {
            assert_eq!(error.time(), run.time());
        }
    }
}

#[test]
fn with_two_stiff_rods() {
    let double = hamiltonian!(
        let rod(a, b) = 1e8*(a^2 + b^2 - 1)^2/8;
        H(x, y, X, Y; u, v, U, V) = (u^2 + v^2 + U^2 + V^2)/2 + y + Y + rod(x, y) + rod(X - x, Y - y)
    );
    let start = [0.6, -0.8, 1.2, -1.6, 0.0, 0.0, 0.0, 0.0];
    assert!(
        keep_energy(&mut double.stepper_with(Hbvm::<2>::new(), start, 0.01).unwrap(), 30.0)
            .unwrap()
    );
}

#[test]
fn with_energy_in_the_fast_motion() {
    // The Fermi-Pasta-Ulam problem of Hairer, Lubich and Wanner, with two stiff springs.
    for omega in [1e3, 2e4] {
        let springs = hamiltonian!(H(a, b, x, y; c, d, u, v) = (c^2 + d^2 + u^2 + v^2)/2
            + omega^2*(x^2 + y^2)/2 + ((a - x)^4 + (b - y - a - x)^4 + (b + y)^4)/4);
        let start = [1.0, 0.0, 1.0 / omega, 0.0, 1.0, 0.0, 1.0, 0.0];
        let mut run = springs.stepper_with(Hbvm::<2>::new(), start, 0.05).unwrap();
        assert!(keep_energy(&mut run, 100.0).unwrap());
    }
}

//! Nothing hides between the nodes of a step.

use std::f64::consts::{PI, TAU};

use hamiltonian_core::prelude::*;
use hamiltonian_support::checks::{assert_all_near, assert_near};

use crate::state_at;

const TOLERANCES: [f64; 3] = [1e-6, 1e-9, 1e-12];

#[test]
fn atoms_on_a_ring_collide() {
    let ring =
        hamiltonian!(#[approximate] let r = 10/pi*sin(pi*x/10); H(x; p) = p^2 + 4*(r^-12 - r^-6));
    for tolerance in TOLERANCES {
        each_adaptive!(ring, [4.5, -0.5], tolerance, |run| {
            assert_near(state_at(run, 30.0)[0], 3.177328747786653, 1e4 * tolerance)
        });
    }
}

/// A particle from (−50, 1) comes back from a wall of about this `width` at the origin.
fn check_bounce<S: Hamiltonian<2, Scalar = f64>>(wall: S, width: f64) {
    for tolerance in TOLERANCES {
        each_adaptive!(wall, [-50.0, 1.0], tolerance, |run| {
            let [q, p] = state_at(run, 100.0);
            assert_near(p, -1.0, 100.0 * tolerance);
            assert_near(q, -50.0, 20.0 * width + 1e4 * tolerance);
        });
    }
    // A fixed step may be too long, but it has to say so.
    fn check_fixed<S: Hamiltonian<2, Scalar = f64>, M: Method>(wall: &S, method: M, h: f64) {
        let mut run = wall.stepper_with(method, [-50.0, 1.0], h).unwrap();
        let says_so = run.advance_to(100.0).is_err() || run.stats().uncorrected_steps > 0;
        assert!(says_so || run.state()[0] < -49.0, "{run:?}");
    }
    for h in [0.013, 0.37, 2.9] {
        check_fixed(&wall, Mk::new(), h);
        check_fixed(&wall, Hbvm::<8>::new(), h);
    }
}

#[test]
fn a_gaussian_wall_reflects() {
    for w in [1e-2, 1e-5] {
        check_bounce(hamiltonian!(#[approximate] H(q; p) = p^2/2 + 10*exp(-(q/w)^2)), w);
    }
}

#[test]
fn a_lorentzian_wall_reflects() {
    check_bounce(hamiltonian!(#[approximate] H(q; p) = p^2/2 + 10/(1 + (q/1e-6)^4)), 1e-6);
}

#[test]
fn a_sech_wall_reflects() {
    check_bounce(hamiltonian!(#[approximate] H(q; p) = p^2/2 + 10/cosh(q/1e-3)^2), 1e-3);
}

#[test]
fn a_wall_between_two_smooth_steps_reflects() {
    check_bounce(
        hamiltonian!(#[approximate] H(q; p) = p^2/2 + 5*(tanh(1e3*q + 2) - tanh(1e3*q - 2))),
        1e-3,
    );
}

#[test]
fn a_triangular_wall_reflects() {
    check_bounce(
        hamiltonian!(#[approximate] let tent = 1 - abs(q)/0.01; H(q; p) = p^2/2 + tent + abs(tent)),
        0.01,
    );
}

#[test]
fn a_round_obstacle_reflects() {
    let plane =
        hamiltonian!(#[approximate] H(x, y; u, v) = (u^2 + v^2)/2 + 10*exp(-(x^2 + y^2)/1e-4));
    for tolerance in TOLERANCES {
        each_adaptive!(plane, [-30.0, 0.0, 1.0, 0.0], tolerance, |run| {
            assert_near(state_at(run, 100.0)[2], -1.0, 100.0 * tolerance)
        });
    }
}

#[test]
fn a_short_pulse_kicks() {
    for (w, tolerance) in [1e-2, 1e-4].into_iter().flat_map(|w| TOLERANCES.map(|t| (w, t))) {
        let pulse =
            hamiltonian!(#[approximate] H(q; p; t) = (p^2 + q^2)/2 - q/w*exp(-((t - 37)/w)^2));
        let kick = PI.sqrt() * (-w * w / 4.0).exp();
        for q in [0.0, 1.0] {
            each_adaptive!(pulse, [q, 0.0], tolerance, |run| {
                let expected = q * 50f64.cos() + kick * 13f64.sin();
                assert_near(state_at(run, 50.0)[0], expected, 1e3 * tolerance + 1e-13 / w)
            });
        }
    }
}

#[test]
fn a_cusp_is_crossed_accurately_or_the_loss_is_reported() {
    let halo = hamiltonian!(#[approximate] H(x; p) = p^2/2 - ln(1 + abs(x))/abs(x));
    each_adaptive!(halo, [1.0, 0.0], 1e-12, |run| {
        let says_so = run.advance_to(50.0).is_err() || run.stats().uncorrected_steps > 0;
        assert!(says_so || (run.state()[0] - 0.66612143).abs() < 2e-8, "{run:?}");
    });
}

#[test]
fn a_kink_in_the_state_costs_no_accuracy() {
    let vee = hamiltonian!(#[approximate] H(q; p) = p^2/2 + abs(q));
    for tolerance in TOLERANCES {
        each_adaptive!(vee, [0.5, 0.0], tolerance, |run| {
            assert_all_near(&state_at(run, 41.5), &[-0.375, -0.5], 1e3 * tolerance)
        });
    }
}

#[test]
fn a_kink_in_time_costs_no_accuracy() {
    let ramp = hamiltonian!(#[approximate] H(q; p; t) = (p^2 + q^2)/2 - q*(t - 1 + abs(t - 1))/2);
    let expected = 9.0 - 9f64.sin();
    for tolerance in [1e-6, 1e-12, 1e-15] {
        let allowed = 100.0 * tolerance + 1e-13;
        let mut run = ramp.stepper_with(Hbvm::<8>::adaptive(tolerance), [0.0, 0.0], 0.1).unwrap();
        assert_near(state_at(&mut run, 10.0)[0], expected, allowed);
        each_adaptive!(ramp, [0.0, 0.0], tolerance, |run| {
            assert_near(state_at(run, 10.0)[0], expected, allowed)
        });
    }
}

hamiltonian! {
    /// The Earth and an asteroid.
    #[approximate]
    pub struct FlyBy;
    const m = 3e-6; const mu = 1e-15; let g = 4*pi^2;
    H(x, y, X, Y; u, v, U, V) = (u^2 + v^2)/(2*m) + (U^2 + V^2)/(2*mu) - g*m/sqrt(x^2 + y^2)
        - g*mu/sqrt(X^2 + Y^2) - g*m*mu/sqrt((x - X)^2 + (y - Y)^2);
}

#[test]
fn a_light_body_is_deflected_in_a_fly_by() {
    let (m, mu) = (3e-6, 1e-15);
    let start =
        [-1.0, 0.0, 0.51394261, -1.66184167, 0.0, -TAU * m, 3.17341623 * mu, 0.54399666 * mu];
    // The encounter magnifies an error about 10⁵ times. Missing it is off by 0.7.
    for (tolerance, allowed) in [(1e-6, 0.2), (1e-9, 1e-3), (1e-12, 1e-6)] {
        each_adaptive!(FlyBy, start, tolerance, |run| {
            let expected = [0.5870144125531089, -1.2743019113467386];
            assert_all_near(&state_at(run, 1.0)[2..4], &expected, allowed)
        });
    }
}

#[test]
fn every_member_of_an_ensemble_meets_the_wall() {
    let wall = hamiltonian!(#[approximate] H(q; p) = p^2/2 + 10*exp(-(q/0.01)^2));
    let starts = (0..11).map(|k| [-5.0 * f64::from(k + 1), 1.0]);
    let ends = wall.ensemble(starts, 0.01).method(Adaptive::new(1e-9)).final_states(100.0);
    assert_all_near(&ends.map(|end| end.unwrap()[1]).collect::<Vec<_>>(), &[-1.0; 11], 1e-7);
}

#[test]
fn a_brief_push_is_felt_from_rest() {
    let pushed = hamiltonian!(#[approximate] H(q; p; t) = (p^2 + q^2)/2;
        force(q) = if t > 1 && t < 1.001 { 1000 } else { 0 };);
    let mut run = pushed.adaptive([0.0, 0.0], 1e-12).unwrap();
    assert_near(state_at(&mut run, 5.0)[0], 1000.0 * (3.999f64.cos() - 4f64.cos()), 1e-9);
}

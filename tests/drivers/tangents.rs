//! The state transition matrix and the Lyapunov spectrum.

use hamiltonian_core::prelude::*;
use hamiltonian_support::checks::{assert_all_near, assert_near, runge_kutta};
use hamiltonian_support::each_method;
use hamiltonian_support::problems::*;

/// ∂y(10)/∂y(0) on the regular orbit, by rows, from heyoka 7.13 in quadruple precision.
const TRANSITION: [[f64; 4]; 4] = [
    [-0.9697958205649176, -0.1693662428139641, 0.9554586840561847, -0.5822563995826622],
    [0.29078581445650514, -0.3337923425221971, -0.4523055826478087, -0.19804711352589072],
    [-0.028780927177534908, 0.1716274993967414, -0.7904584499224157, -0.6257829216672746],
    [-0.13703778522462892, 0.7464611465301687, 0.921298956483025, -1.9360774053690109],
];

#[test]
fn the_transition_matrix_converges_at_the_methods_order() {
    fn error<M: Method>(method: M, h: f64) -> f64 {
        let mut stepper = HenonHeiles.stepper_with(method, HENON_HEILES_100.start, h).unwrap();
        let mut plain = stepper.clone();
        let matrix = stepper.transition_matrix(10.0).unwrap();
        plain.advance_to(10.0).unwrap();
        assert_eq!((stepper.time(), stepper.state()), (10.0, plain.state()));
        (matrix.transpose() - SMatrix::from(TRANSITION)).amax()
    }
    assert_near((error(Mk::new(), 0.02) / error(Mk::new(), 0.01)).log2(), 4.0, 0.3);
    assert_near((error(Hbvm::<4>::new(), 0.5) / error(Hbvm::<4>::new(), 0.25)).log2(), 8.0, 0.3);
    assert_near(error(Hbvm::<4>::adaptive(1e-15), 0.1), 0.0, 1e-12);
}

#[test]
fn a_forced_system_matches_differences_backward() {
    let forced =
        hamiltonian!(#[approximate] H(q; p; t) = p^2/2 + (2 + cos(t))*q^4/4 + q*p*sin(t)/5);
    let start = |y: [f64; 2]| {
        let mut stepper = forced.stepper_with(Hbvm::<4>::new(), y, 0.07).unwrap();
        stepper.set_time(1.0).unwrap();
        stepper
    };
    let end = |q| start([q, 0.2]).sample([-3.0]).next().unwrap().unwrap().state;
    let slope = (end(1.0 + 1e-6) - end(1.0 - 1e-6)) / 2e-6;
    let matrix = start([1.0, 0.2]).transition_matrix(-3.0).unwrap();
    assert_all_near(&matrix.as_slice()[..2], slope.as_slice(), 1e-7);
    assert_eq!(start([1.0, 0.2]).transition_matrix(1.0).unwrap(), SMatrix::<f64, 2, 2>::identity());
}

#[test]
fn exponents_pair_up_and_vanish_on_a_regular_orbit() {
    fn check<M: Method>(method: M) {
        let spectrum = |start| {
            HenonHeiles.stepper_with(method, start, 0.1).unwrap().lyapunov_spectrum(5000.0).unwrap()
        };
        let (regular, chaotic) = (spectrum(HENON_HEILES_100.start), spectrum(CHAOTIC_START));
        assert!(regular.amax() < 2e-3, "{regular}");
        assert!(chaotic[0] > 0.01 && chaotic[1].abs() < 3e-3, "{chaotic}");
        for exponents in [regular, chaotic] {
            assert_all_near(&[exponents[0], exponents[1]], &[-exponents[3], -exponents[2]], 1e-6);
        }
    }
    each_method!(check);
}

#[test]
fn adaptive_steps_follow_the_tangents_at_an_equilibrium() {
    let method = Hbvm::<4>::adaptive(1e-12);
    let matrix =
        Oscillator.stepper_with(method, [0.0, 0.0], 50.0).unwrap().transition_matrix(50.0).unwrap();
    assert_all_near(
        matrix.as_slice(),
        &[50f64.cos(), -50f64.sin(), 50f64.sin(), 50f64.cos()],
        1e-10,
    );
    let saddle = hamiltonian!(H(q; p) = 2*q*p + p^2);
    let exponents =
        saddle.stepper_with(method, [0.0, 0.0], 50.0).unwrap().lyapunov_spectrum(500.0).unwrap();
    assert_all_near(exponents.as_slice(), &[2.0, -2.0], 1e-3);
}

#[test]
fn a_saddle_has_its_rate_in_any_units() {
    for m in [1e-30, 1.0, 1e30] {
        let saddle = hamiltonian!(H(q; p) = p^2/(2*m) - 2*m*q^2);
        let exponents =
            saddle.stepper([1e-90, 0.0], 0.02).unwrap().lyapunov_spectrum(100.0).unwrap();
        assert_all_near(exponents.as_slice(), &[2.0, -2.0], 0.03);
    }
}

/// Compares the transition matrix to `end` with central differences of adaptive runs.
#[track_caller]
pub fn check_differences<S: Hamiltonian<N, Scalar = f64>, M: Method, const N: usize>(
    mut stepper: Stepper<S, M, N>,
    end: f64,
    tolerance: f64,
) {
    let nudged = |j: usize, by: f64| {
        let mut start = *stepper.state();
        start[j] += by;
        let mut run = stepper.system().adaptive(start, 1e-15).unwrap();
        run.advance_to(end).unwrap();
        *run.state()
    };
    let columns: [_; N] = std::array::from_fn(|j| (nudged(j, 1e-6) - nudged(j, -1e-6)) / 2e-6);
    let mut plain = stepper.clone();
    let matrix = stepper.transition_matrix(end).unwrap();
    assert_all_near(
        matrix.as_slice(),
        SMatrix::<_, N, N>::from_columns(&columns).as_slice(),
        tolerance,
    );
    plain.advance_to(end).unwrap();
    assert_eq!((stepper.state(), stepper.stats()), (plain.state(), plain.stats()));
}

#[test]
fn a_mode_that_the_state_does_not_excite_is_resolved() {
    // With y = 0, x is cos t and y obeys Mathieu's equation at 40 times the frequency.
    let system = hamiltonian!(H(x, y; u, v) = (u^2 + v^2 + x^2)/2 + (800 + 300*x)*y^2);
    let rate = |&[t, y, v]: &[f64; 3]| [1.0, v, -(1600.0 + 600.0 * t.cos()) * y];
    let [_, y, v] = runge_kutta(rate, [0.0, 1.0, 0.0], 5.0, 400_000);
    let matrix =
        system.adaptive([1.0, 0.0, 0.0, 0.0], 1e-12).unwrap().transition_matrix(5.0).unwrap();
    assert_all_near(&[matrix[(1, 1)], matrix[(3, 1)] / 40.0], &[y, v / 40.0], 1e-10);
}

#[test]
fn a_pulse_that_a_state_at_rest_does_not_feel_turns_the_tangents() {
    let system = hamiltonian!(#[approximate] H(q; p; t) = p^2/2 + 50*exp(-((t - 7)/0.01)^2)*q^2);
    let rate = |&[t, q, p]: &[f64; 3]| [1.0, p, -100.0 * (-((t - 7.0) / 0.01).powi(2)).exp() * q];
    let [_, q, p] = runge_kutta(rate, [6.9, 1.0, 0.0], 0.2, 20_000);
    let matrix = system.adaptive([0.0, 0.0], 1e-12).unwrap().transition_matrix(20.0).unwrap();
    assert_all_near(&matrix.as_slice()[..2], &[q + 12.9 * p, p], 1e-9);
}

#[test]
fn a_stiff_fixed_step_gives_the_matrix_of_its_own_map() {
    let springs = hamiltonian!(H(x, y; u, v) = (u^2 + v^2 + x^2)/2 + 1e6*(x - y)^2/2);
    let start = SVector::from([1.0, 0.999, 0.3, 0.5]);
    let mut stepper = springs.stepper_with(Hbvm::<4>::new(), start, 0.5).unwrap();
    let matrix = stepper.transition_matrix(10.0).unwrap();
    assert_all_near((matrix * start).as_slice(), stepper.state().as_slice(), 1e-7);
    assert!(stepper.lyapunov_spectrum(110.0).unwrap().amax() < 0.1);
}

#[test]
fn kinks_may_be_simultaneous_repeated_or_moving() {
    fn check<M: Method>(method: M) {
        let twins = hamiltonian!(#[approximate]
            H(x, y; u, v) = (u^2 + v^2)/2 + abs(x) + abs(y)/2 + abs(3*y)/6 + (x - y)^2/4);
        let moving = hamiltonian!(#[approximate] H(q; p; t) = p^2/2 + (2 + q)*abs(q - sin(t)/4));
        for end in [3.7, -3.7] {
            check_differences(
                twins.stepper_with(method, [0.5, 0.5, 0.1, 0.1], 0.01).unwrap(),
                end,
                1e-5,
            );
            check_differences(moving.stepper_with(method, [0.5, 0.0], 0.01).unwrap(), end, 1e-5);
        }
    }
    each_method!(check);
}

#[test]
fn matrices_multiply_across_a_stop_on_a_kink() {
    let vee = hamiltonian!(#[approximate] H(q; p) = p^2/2 + abs(q));
    for stop in [1.0 - 1e-15, 1.0, 1.0 + 1e-15] {
        let mut stepper = vee.stepper([0.5, 0.0], 0.125).unwrap();
        let first = stepper.transition_matrix(stop).unwrap();
        let whole = stepper.transition_matrix(1.5).unwrap() * first;
        assert_all_near(whole.as_slice(), &[0.0, -2.0, 0.5, -1.0], 1e-11);
    }
}

#[test]
fn single_precision_keeps_a_contracting_direction_in_extreme_units() {
    let saddle = hamiltonian!(#[scalar(f32)] H(q; p) = p^2/2e20 - 2e20*q^2);
    let rates = saddle.adaptive([0.0, 0.0], 1e-5).unwrap().lyapunov_spectrum(500.0).unwrap();
    assert_all_near(rates.cast::<f64>().as_slice(), &[2.0, -2.0], 2e-3);
}

#[test]
fn a_shear_has_no_exponent() {
    let flight = hamiltonian!(H(x, y; u, v) = u^2/2e9 + 1e9*v^2 + x);
    let rates = flight.adaptive([0.0; 4], 1e-12).unwrap().lyapunov_spectrum(5.0).unwrap();
    assert_all_near(rates.as_slice(), &[0.0; 4], 1e-6);
}

#[test]
fn a_tolerance_below_the_rounding_of_the_tangents_is_met_as_well_as_it_can_be() {
    let mut stepper = HenonHeiles.adaptive(HENON_HEILES_100.start, 1e-16).unwrap();
    let matrix = stepper.transition_matrix(10.0).unwrap();
    assert_all_near(matrix.transpose().as_slice(), TRANSITION.as_flattened(), 1e-13);
}

//! Bad input and hopeless steps give typed errors, and the stepper survives them.

use ErrorKind::*;
use hamiltonian_core::prelude::*;
use hamiltonian_support::checks::assert_near;
use hamiltonian_support::each_method;
use hamiltonian_support::problems::*;

hamiltonian! {
    #[approximate]
    struct Ledge { m: f64 }
    H(q; p) = p^2/(2*m) + q^(3/2);
}

#[track_caller]
fn kind<T: std::fmt::Debug>(result: Result<T, Error>) -> ErrorKind {
    result.unwrap_err().kind()
}

/// Steps until a step fails, and checks that the failure changed nothing.
#[track_caller]
fn step_to_failure<S: Hamiltonian<N, Scalar = f64>, M: Method, const N: usize>(
    stepper: &mut Stepper<S, M, N>,
    limit: usize,
) -> ErrorKind {
    for _ in 0..limit {
        let before = (stepper.time(), *stepper.state());
        if let Err(error) = stepper.step() {
            assert_eq!((stepper.time(), *stepper.state()), before);
            assert_eq!(error.time(), before.0);
            assert!(before.1.iter().all(|value| value.is_finite()));
            return error.kind();
        }
    }
    panic!("no failure: {stepper:?}");
}

#[test]
fn bad_arguments_are_refused_and_change_nothing() {
    fn check<M: Method>(method: M) {
        let build = |m, y: [f64; 2], h| Ledge { m }.stepper_with(method, y, h);
        let mut stepper = build(1.0, [1.0, 0.0], 0.01).unwrap();
        stepper.advance_to(0.2).unwrap();
        let mut untouched = stepper.clone();
        for bad in [f64::NAN, f64::INFINITY, f64::NEG_INFINITY] {
            assert_eq!(kind(build(1.0, [1.0, 0.0], bad)), InvalidStep);
            assert_eq!(kind(build(1.0, [1.0, bad], 0.1)), NonFiniteState);
            assert_eq!(kind(build(bad, [1.0, 0.0], 0.1)), NonFiniteParameter);
            assert_eq!(kind(stepper.set_step(bad)), InvalidStep);
            assert_eq!(kind(stepper.set_state([bad, 0.0])), NonFiniteState);
            assert_eq!(kind(stepper.set_system(Ledge { m: bad })), NonFiniteParameter);
            assert_eq!(kind(stepper.set_time(bad)), InvalidTime);
            assert_eq!(kind(stepper.advance_to(bad)), InvalidTime);
        }
        assert_eq!(kind(build(1.0, [1.0, 0.0], 0.0)), InvalidStep);
        assert_eq!(kind(build(0.0, [1.0, 0.0], 0.1)), NonFiniteParameter);
        assert_eq!(kind(build(1.0, [-1.0, 0.0], 0.1)), OutsideDomain);
        assert_eq!(kind(stepper.set_state([-1.0, 0.0])), OutsideDomain);
        stepper.advance_to(0.5).unwrap();
        untouched.advance_to(0.5).unwrap();
        assert_eq!(stepper.state(), untouched.state());
    }
    each_method!(check);
    for limit in [0.0, f64::NAN] {
        let method = Hbvm::<4>::adaptive(1e-9).max_step(limit);
        assert_eq!(kind(Oscillator.stepper_with(method, [1.0, 0.0], 0.1)), InvalidStep);
    }
    for tolerance in [0.0, -1e-9, 1.0, f64::NAN] {
        assert_eq!(
            kind(Oscillator.stepper_with(Hbvm::<4>::adaptive(tolerance), [1.0, 0.0], 0.1)),
            InvalidTolerance
        );
    }
}

#[test]
fn a_step_that_time_cannot_resolve_does_not_hang() {
    let mut stepper = Oscillator.stepper([1.0, 0.0], 0.1).unwrap();
    assert_eq!(kind(stepper.advance_to(1e300)), StepTooSmall);
    stepper.set_time(1e20).unwrap();
    assert_eq!(kind(stepper.step()), StepTooSmall);
}

#[test]
fn leaving_the_domain() {
    fn check<M: Method>(method: M) {
        let mut stepper = Ledge { m: 1.0 }.stepper_with(method, [1.0, 0.0], 0.01).unwrap();
        assert_eq!(step_to_failure(&mut stepper, 10_000), OutsideDomain, "{stepper:?}");
        assert!((0.0..0.02).contains(&stepper.state()[0]));
        stepper.advance_to(0.0).unwrap();
        assert_near(stepper.state()[0], 1.0, 1e-6);
    }
    each_method!(check);
}

#[test]
fn blow_up_in_finite_time_is_not_stepped_over() {
    fn check<M: Method>(method: M) {
        // q = 1/(1 − t).
        let runaway = hamiltonian!(H(q; p) = p^2/2 - q^4/2);
        for h in [0.3, 0.07, 0.01, 0.0013] {
            let mut stepper = runaway.stepper_with(method, [1.0, 1.0], h).unwrap();
            step_to_failure(&mut stepper, 100_000);
            assert!(stepper.time() > 1.0 - 3.0 * h && stepper.time() < 1.0 + 1e-9, "{stepper:?}");
        }
    }
    each_method!(check);
}

#[test]
fn overflow() {
    fn check<M: Method>(method: M) {
        let mut stepper =
            hamiltonian!(H(q; p) = p^2/2 - q^2/2).stepper_with(method, [1.0, 0.0], 0.1).unwrap();
        assert_eq!(step_to_failure(&mut stepper, 100_000), BlowUp);
        assert!(stepper.state()[0] > 1e150);
    }
    each_method!(check);
}

#[test]
fn a_collision_is_not_stepped_over() {
    fn check<M: Method>(method: M) {
        for h in [0.2, 0.05, 0.011, 0.001] {
            let mut stepper = Kepler.stepper_with(method, [1.0, 0.0, 0.0, 0.0], h).unwrap();
            step_to_failure(&mut stepper, 100_000);
            assert!(stepper.time() < std::f64::consts::PI / 8f64.sqrt() + 1e-9, "{stepper:?}");
        }
    }
    each_method!(check);
}

#[test]
fn an_unstable_step_is_refused_and_a_smaller_one_goes_on() {
    for h in [1.74, 1.8, 2.0, 2.5, 3.0, 4.0, 10.0, 1e3, 1e200] {
        let mut stepper = Oscillator.stepper([1.0, 0.0], h).unwrap();
        let kind = step_to_failure(&mut stepper, 1);
        assert!(matches!(kind, Unstable | NoConvergence), "h = {h}: {kind:?}");
        let (t, y) = (stepper.time(), *stepper.state());
        stepper.set_step(0.01).unwrap();
        stepper.advance_to(t + 1.0).unwrap();
        assert_near(stepper.state()[0], y[0] * 1f64.cos() + y[1] * 1f64.sin(), 1e-9);
    }
    Oscillator.stepper([1.0, 0.0], 1.7).unwrap().advance_to(1700.0).unwrap();
}

#[test]
fn a_start_in_a_close_encounter_is_refused_at_once() {
    let mut stepper = Kepler.stepper([0.01, 0.0, 0.0, 199f64.sqrt()], 0.01).unwrap();
    assert_eq!(step_to_failure(&mut stepper, 1), Unstable);
}

#[test]
fn a_faint_unstable_mode_is_refused_before_it_shows() {
    let pair = hamiltonian!(H(x, y; u, v) = (u^2 + v^2)/2 + (x + y)^2/4 + 100*(x - y)^2);
    let mut stepper = pair.stepper([1.0, 1.0 + 1e-15, 0.0, 0.0], 0.1).unwrap();
    assert_eq!(step_to_failure(&mut stepper, 1000), Unstable);
    assert_near(stepper.state()[0], stepper.state()[1], 1e-5);
}

#[test]
fn too_few_nodes_show_and_are_not_corrected_away() {
    let coarse =
        hamiltonian!(#[approximate(nodes = 3)] H(x, y; u, v) = (u^2 + v^2)/2 - 1/sqrt(x^2 + y^2));
    let stepper = KEPLER_50.run(&coarse, Mk::new(), 0.05).unwrap();
    let stats = stepper.stats();
    assert!(stats.max_energy_defect > 1e-5 && stats.uncorrected_steps > 500, "{stats:?}");
    assert!(stepper.energy_error().abs() > 1e-6);
    let stats = KEPLER_50.run(&Kepler, Mk::new(), 0.05).unwrap().stats();
    assert!(stats.max_energy_defect < 1e-14 && stats.uncorrected_steps == 0, "{stats:?}");
}

#[test]
fn a_hessian_needs_a_matrix_of_its_shape() {
    let mut matrix = hamiltonian_core::nalgebra::DMatrix::zeros(2, 3);
    assert_eq!(kind(Oscillator.hessian_into(&[1.0, 0.0].into(), &mut matrix)), WrongShape);
}

#[test]
fn messages_give_the_time_and_the_cure() {
    let mut stepper = Oscillator.stepper([1.0, 0.0], 0.1).unwrap();
    stepper.advance_to(2.5).unwrap();
    stepper.set_step(50.0).unwrap();
    let message = stepper.step().unwrap_err().to_string();
    assert!(message.contains("t = 2.5") && message.contains("smaller step"), "{message}");
}

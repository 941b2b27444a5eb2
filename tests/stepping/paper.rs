//! The paper's tables and node study, with the methods as printed.

use hamiltonian_core::prelude::*;
use hamiltonian_support::checks::assert_near;
use hamiltonian_support::problems::*;
use hamiltonian_support::soak::soak;

hamiltonian! {
    #[nodes(5)]
    struct CubicM5;
    H(q; p) = p^2/2 + q^2/2 - q^3/6;
}

/// Asserts that `value` rounds to `printed`, which has so many significant `digits`.
#[track_caller]
fn assert_prints_as(value: f64, printed: f64, digits: i32) {
    let last_place = 10f64.powi(printed.abs().log10().floor() as i32 + 1 - digits);
    assert_near(value, printed, 0.6 * last_place);
}

fn largest_energy_error<S: Hamiltonian<N, Scalar = f64>, const N: usize>(
    system: &S,
    method: Mk,
    start: [f64; N],
    h: f64,
    t: f64,
) -> f64 {
    let mut stepper = system.stepper_with(method, start, h).unwrap();
    let worst = soak(&mut stepper, (t / h).round() as u64, |_| 0.0).unwrap();
    worst.relative_energy_error * system.energy(&start.into()).abs()
}

#[test]
fn first_table() {
    // Error and order of M_5; error, order and energy error of M′_5.
    let rows = [
        (3.1e-2, f64::NAN, 1.1e-1, f64::NAN, 1.1008e-1),
        (3.8e-4, 6.373, 3.1e-3, 5.183, 2.9680e-3),
        (2.6e-5, 3.866, 2.5e-4, 3.655, 1.5755e-4),
        (1.6e-6, 4.059, 1.8e-5, 3.811, 8.5163e-6),
        (9.5e-8, 4.032, 1.2e-6, 3.905, 4.8883e-7),
        (5.9e-9, 4.017, 7.6e-8, 3.952, 2.9131e-8),
        (3.6e-10, 4.008, 4.9e-9, 3.976, 1.7771e-9),
        (2.3e-11, 4.004, 3.1e-10, 3.988, 1.0968e-10),
        (1.4e-12, 4.006, 1.9e-11, 3.994, 6.8121e-12),
    ];
    let error =
        |method, h| CUBIC_10.error(CUBIC_10.run(&CubicM5, method, h).unwrap().state().as_slice());
    for (row, (plain, plain_order, linear, linear_order, linear_energy)) in
        rows.into_iter().enumerate()
    {
        let h = 0.5f64.powi(row as i32);
        for (method, printed, order) in
            [(Mk::plain(), plain, plain_order), (Mk::linear(), linear, linear_order)]
        {
            assert_prints_as(error(method, h), printed, 2);
            if row > 0 {
                assert_near((error(method, 2.0 * h) / error(method, h)).log2(), order, 0.006);
            }
        }
        let energy_error = |method| largest_energy_error(&CubicM5, method, CUBIC_10.start, h, 10.0);
        assert!(energy_error(Mk::plain()) < 2.5e-15);
        assert_near(energy_error(Mk::linear()), linear_energy, 1e-4 * linear_energy + 3e-15);
    }
}

#[test]
fn second_table() {
    // Error and its order; residual and its order. Round-off shows in the last two printed rows.
    let rows = [
        (4.47e-2, f64::NAN, -1.21e-3, f64::NAN),
        (7.38e-4, 5.920, -3.23e-6, 8.559),
        (3.90e-5, 4.243, -2.15e-8, 7.225),
        (2.39e-6, 4.027, -6.61e-10, 5.029),
        (1.49e-7, 4.007, -2.03e-11, 5.021),
        (9.27e-9, 4.002, -6.27e-13, 5.018),
    ];
    assert_eq!(Sextic::NODES, 7);
    let runs: Vec<_> = (1..=8)
        .map(|halvings| {
            let stepper = SEXTIC_250.run(&Sextic, Mk::plain(), 0.5f64.powi(halvings)).unwrap();
            assert!(stepper.energy_error().abs() < 5.4e-15);
            (SEXTIC_250.error(stepper.state().as_slice()), stepper.residual())
        })
        .collect();
    for (row, &(error, residual)) in runs.iter().enumerate() {
        let (order, residual_order) =
            rows.get(row).map_or((4.0, 5.0), |printed| (printed.1, printed.3));
        if let Some(printed) = rows.get(row) {
            assert_prints_as(error, printed.0, 3);
            assert_near(residual / printed.2, 1.0, 0.01);
        }
        if row > 0 {
            let slack = if row < rows.len() { 0.01 } else { 0.1 };
            assert_near((runs[row - 1].0 / error).log2(), order, slack);
            assert_near((runs[row - 1].1 / residual).log2(), residual_order, slack);
        }
    }
}

#[test]
fn kepler_energy_error_falls_with_the_node_count() {
    macro_rules! study {
        ($nodes:literal) => {{
            let system = hamiltonian!(#[approximate(nodes = $nodes)] H(x, y; u, v) = (u^2 + v^2)/2 - 1/sqrt(x^2 + y^2));
            largest_energy_error(&system, Mk::plain(), KEPLER_50.start, 0.05, 50.0)
        }};
    }
    assert_prints_as(study!(3), 6.7e-4, 2);
    assert_prints_as(study!(5), 4.3e-8, 2);
    assert_prints_as(study!(7), 2.9e-12, 2);
    assert!(study!(9) < 5e-15);
}

#[test]
fn one_node_more_than_the_degree_is_enough_and_is_needed() {
    macro_rules! check {
        ($($degree:literal: $h:literal),*) => {$({
            let exact = hamiltonian!(H(q; p) = (p^2 + q^2)/2 + (q^$degree + p^$degree)/20);
            let short = hamiltonian!(#[approximate(nodes = $degree)] H(q; p) = (p^2 + q^2)/2 + (q^$degree + p^$degree)/20);
            let method = Mk::plain();
            let conserved = largest_energy_error(&exact, method, [0.9, 0.0], $h, 20.0 * $h);
            let lost = largest_energy_error(&short, method, [0.9, 0.0], $h, 20.0 * $h);
            assert!(conserved < 2e-15 && lost > 1e-13, "degree {}: {conserved:e}, {lost:e}", $degree);
        })*};
    }
    check!(3: 0.4, 4: 0.4, 5: 0.4, 6: 0.5, 7: 0.5, 8: 0.6);
}

#[test]
fn any_exact_rule_and_any_iteration_give_the_same_method() {
    let reference = CUBIC_100.run(&CubicM5, Mk::plain(), 0.25).unwrap();
    for iteration in [Iteration::Automatic, Iteration::FixedPoint, Iteration::Newton] {
        let stepper =
            CUBIC_100.run(&CubicPendulum, Mk::plain().iteration(iteration), 0.25).unwrap();
        assert!((stepper.state() - reference.state()).norm() < 1e-12);
        assert_eq!(stepper.stats().hessian_evaluations == 0, iteration == Iteration::FixedPoint);
    }
}

#[test]
fn the_guards_cost_little_accuracy() {
    fn check<S: Hamiltonian<N, Scalar = f64>, const N: usize>(
        system: &S,
        orbit: Reference<N>,
        steps: &[f64],
    ) {
        for &h in steps {
            let error =
                |method| orbit.error(orbit.run(system, method, h).unwrap().state().as_slice());
            let (guarded, plain) = (error(Mk::new()), error(Mk::plain()));
            assert!(guarded < 3.0 * plain, "h = {h}: {guarded:e} against {plain:e}");
        }
    }
    let steps = [0.25, 0.125, 0.1, 0.05, 1.0 / 32.0, 0.01, 1.0 / 256.0];
    check(&CubicPendulum, CUBIC_10, &steps);
    check(&CubicPendulum, CUBIC_100, &steps);
    check(&Sextic, SEXTIC_250, &steps);
    check(&Kepler, KEPLER_50, &steps[3..]);
    check(&HenonHeiles, HENON_HEILES_100, &steps);
}

#[test]
fn a_rule_of_one_node_follows_a_linear_hamiltonian() {
    let drift = hamiltonian!(#[rule(gauss)] H(q; p) = p + 2*q);
    for iteration in [Iteration::FixedPoint, Iteration::Newton] {
        let mut stepper =
            drift.stepper_with(Mk::plain().iteration(iteration), [1.0, 0.5], 0.1).unwrap();
        stepper.advance_to(3.0).unwrap();
        assert!((stepper.state() - SVector::from([4.0, -5.5])).amax() < 1e-13);
    }
}

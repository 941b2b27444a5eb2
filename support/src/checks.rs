//! What several tests assert.

/// Calls the generic function `$check` with a fixed-step M_k, a fixed-step HBVM and an adaptive one.
#[macro_export]
macro_rules! each_method {
    ($check:ident) => {
        $check(hamiltonian_core::Mk::new());
        $check(hamiltonian_core::Hbvm::<4>::new());
        $check(hamiltonian_core::Hbvm::<4>::adaptive(1e-12));
    };
}

/// Asserts that `actual` is within `tolerance` of `expected`.
///
/// # Panics
/// If it is not, or is NaN.
#[track_caller]
pub fn assert_near(actual: f64, expected: f64, tolerance: f64) {
    let error = (actual - expected).abs();
    assert!(
        error <= tolerance,
        "{actual} is {error:.2e} from {expected}; {tolerance:.2e} is allowed"
    );
}

/// [`assert_near`] for each component.
///
/// # Panics
/// If the lengths differ, or a component is too far.
#[track_caller]
pub fn assert_all_near(actual: &[f64], expected: &[f64], tolerance: f64) {
    assert_eq!(actual.len(), expected.len());
    for (actual, expected) in actual.iter().zip(expected) {
        assert_near(*actual, *expected, tolerance);
    }
}

/// The solution of y′ = `rate(y)` after time `t`, by `steps` classical Runge-Kutta steps.
/// It shares no code with the library.
pub fn runge_kutta<const N: usize>(
    rate: impl Fn(&[f64; N]) -> [f64; N],
    mut y: [f64; N],
    t: f64,
    steps: usize,
) -> [f64; N] {
    let h = t / steps as f64;
    let along = |y: &[f64; N], k: &[f64; N], by: f64| std::array::from_fn(|i| y[i] + by * k[i]);
    for _ in 0..steps {
        let a = rate(&y);
        let b = rate(&along(&y, &a, h / 2.0));
        let c = rate(&along(&y, &b, h / 2.0));
        let d = rate(&along(&y, &c, h));
        y = along(&y, &std::array::from_fn(|i| a[i] + 2.0 * (b[i] + c[i]) + d[i]), h / 6.0);
    }
    y
}

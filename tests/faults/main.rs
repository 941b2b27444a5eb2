//! Inputs on which an integrator is tempted to return `Ok` with a wrong answer. Right values are
//! closed forms, or come from heyoka, scipy or mpmath.

/// Runs `$body` on a stepper of `Hbvm::<8>::adaptive` with a first step of 0.01, then on one of
/// `system.adaptive`.
macro_rules! each_adaptive {
    ($system:expr, $start:expr, $tolerance:expr, |$stepper:ident| $body:expr) => {{
        let (system, start, tolerance) = (&$system, $start, $tolerance);
        println!("Hbvm from {start:?} at tolerance {tolerance:e}");
        let $stepper =
            &mut system.stepper_with(Hbvm::<8>::adaptive(tolerance), start, 0.01).unwrap();
        $body;
        println!("Adaptive from {start:?} at tolerance {tolerance:e}");
        let $stepper = &mut system.adaptive(start, tolerance).unwrap();
        $body;
    }};
}

mod events;
mod hidden;
mod output;
mod range;
mod stiff;
mod tangents;
mod tolerance;

use hamiltonian_core::prelude::*;

/// The state at time `t`.
#[track_caller]
fn state_at<S: Hamiltonian<N>, M: Method, const N: usize>(
    stepper: &mut Stepper<S, M, N>,
    t: f64,
) -> [f64; N] {
    stepper.advance_to(t).unwrap();
    std::array::from_fn(|i| stepper.state()[i].into())
}

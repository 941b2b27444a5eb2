//! Each method against a closed form.

use hamiltonian_core::prelude::*;

type Check = fn() -> Result<bool, Error>;

pub const ALL: &[(&str, Check)] = &[
    #[cfg(feature = "single")]
    ("M_k in f32, quartic oscillator", single),
    #[cfg(feature = "mk")]
    ("M_k, quartic oscillator", mk),
    #[cfg(feature = "hbvm")]
    ("Hbvm, Kepler orbit", hbvm),
    #[cfg(feature = "adaptive")]
    ("adaptive, pendulum and exponential wall", adaptive),
    #[cfg(feature = "std")]
    ("ensemble of pendulums", ensemble),
    #[cfg(feature = "std")]
    ("ring of 2,048 masses", ring),
];

/// 4 K(1/√2): the period of q″ = −q³ from q = 1, and of a pendulum from the horizontal.
#[cfg(any(feature = "single", feature = "mk", feature = "adaptive", feature = "std"))]
const PERIOD: f64 = 7.416298709205487;

fn near<F: Copy + Into<f64>>(state: &[F], exact: &[f64], bound: f64) -> bool {
    state.iter().zip(exact).all(|(&value, exact)| (value.into() - exact).abs() < bound)
}

#[cfg(feature = "single")]
fn single() -> Result<bool, Error> {
    let system = hamiltonian!(#[scalar(f32)] H(q; p) = p^2/2 + q^4/4);
    let mut stepper = system.stepper([1.0, 0.0], PERIOD / 200.0)?;
    stepper.advance_to(1.5 * PERIOD)?;
    Ok(near(stepper.state().as_slice(), &[-1.0, 0.0], 2e-5) && stepper.energy_error().abs() < 1e-6)
}

#[cfg(feature = "mk")]
fn mk() -> Result<bool, Error> {
    let system = hamiltonian!(H(q; p) = p^2/2 + q^4/4);
    let mut stepper = system.stepper([1.0, 0.0], PERIOD / 1000.0)?;
    stepper.advance_to(1.5 * PERIOD)?;
    Ok(near(stepper.state().as_slice(), &[-1.0, 0.0], 1e-8) && stepper.energy_error().abs() < 2e-15)
}

/// From the nearest point of an ellipse with eccentricity 0.6 to the farthest.
#[cfg(feature = "hbvm")]
fn hbvm() -> Result<bool, Error> {
    let system = hamiltonian!(#[approximate] H(x, y; u, v) = (u^2 + v^2)/2 - 1/sqrt(x^2 + y^2));
    let mut stepper = system.stepper_with(Hbvm::<4>::new(), [0.4, 0.0, 0.0, 2.0], 0.02)?;
    stepper.advance_to(3.0 * core::f64::consts::PI)?;
    let on_orbit = near(stepper.state().as_slice(), &[-1.6, 0.0, 0.0, -0.5], 1e-10);
    Ok(on_orbit && stepper.energy_error().abs() < 1e-14)
}

/// The particle at the wall has x = −2 ln cosh(t/√2) and u = −√2 tanh(t/√2).
#[cfg(feature = "adaptive")]
fn adaptive() -> Result<bool, Error> {
    use core::f64::consts::FRAC_PI_2;
    let system = hamiltonian!(#[approximate] H(a, x; p, u) = (p^2 + u^2)/2 - cos(a) + exp(x));
    let mut stepper = system.adaptive([FRAC_PI_2, 0.0, 0.0, 0.0], 1e-13)?;
    stepper.advance_to(PERIOD / 2.0)?;
    let exact = [-FRAC_PI_2, -3.868349963702606, 0.0, -1.3993621297561263];
    Ok(near(stepper.state().as_slice(), &exact, 1e-11) && stepper.energy_error().abs() < 1e-14)
}

/// Pendulums that are whole turns apart, so that the lanes reduce different angles.
#[cfg(feature = "std")]
fn ensemble() -> Result<bool, Error> {
    use core::f64::consts::{FRAC_PI_2, TAU};
    let system = hamiltonian!(#[approximate] H(a; p) = p^2/2 - cos(a));
    let bottoms = (0..11).map(|turns| TAU * f64::from(turns));
    let starts = bottoms.clone().map(|bottom| [bottom + FRAC_PI_2, 0.0]);
    let ends = system.ensemble(starts, PERIOD / 1000.0).final_states(PERIOD / 2.0);
    let ends = ends.into_iter().collect::<Result<Vec<_>, _>>()?;
    let mut pairs = ends.iter().zip(bottoms);
    Ok(ends.len() == 11 && pairs.all(|(y, at)| near(y.as_slice(), &[at - FRAC_PI_2, 0.0], 1e-8)))
}

/// The shortest wave has ω = 2. On wasm32 this runs on a stack of 1 MiB.
#[cfg(feature = "std")]
fn ring() -> Result<bool, Error> {
    hamiltonian! {
        struct Ring;
        const N = 2048;
        H(q[N]; p[N]) = sum(i in 0..N, p[i]^2 + (q[(i + 1) % N] - q[i])^2)/2;
    }
    let zigzag: [f64; 4096] =
        core::array::from_fn(|i| if i < 2048 { [1.0, -1.0][i % 2] } else { 0.0 });
    let mut stepper = Ring.adaptive(zigzag, 1e-13)?;
    stepper.advance_to(core::f64::consts::PI)?;
    Ok(near(stepper.state().as_slice(), &zigzag, 1e-11))
}

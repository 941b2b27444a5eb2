//! Runs every kernel of a compiled system and compares it with the reference interpreter.

use hamiltonian_core::__private::Plain;
use hamiltonian_core::prelude::*;

use crate::comparison::{Point, Results};

/// Checks a formula at random points. The parameters that it captures are listed first.
macro_rules! check {
    ([$($scalar:ident)* $(; $($array:ident)*)?] $($formula:tt)*) => {
        crate::harness::check_system(
            &hamiltonian_core::hamiltonian!(#[approximate] $($formula)*),
            stringify!($($formula)*),
            &[$((stringify!($scalar), &[$scalar][..]),)* $($((stringify!($array), &$array[..]),)*)?],
        )
    };
}
pub(crate) use check;

pub fn check_system<S, const N: usize>(system: &S, text: &str, parameters: &[(&str, &[f64])])
where
    S: Hamiltonian<N, Scalar = f64>,
{
    let variables = S::STRUCTURE.variables.iter();
    let variables: Vec<_> = variables.map(|v| (v.name, v.length.unwrap_or(1))).collect();
    let mut rng = fastrand::Rng::with_seed(N as u64);
    for _ in 0..3 {
        let point = Point::random(N, &mut rng);
        let results = system.with_constants(|constants| results(system, constants, &point));
        point.check(text, &variables, parameters, &results);
    }
}

fn results<S, const N: usize>(system: &S, constants: &[f64], point: &Point) -> Results
where
    S: Hamiltonian<N, Scalar = f64>,
{
    let (t, [y, v]) =
        (point.t, [&point.y, &point.v].map(|x| <[f64; N]>::try_from(&x[..]).unwrap()));
    let [mut gradient, mut hessian_vector] = [[f64::NAN; N]; 2];
    let time_derivative = S::gradient_kernel::<Plain<f64>>(constants, t, &y, &mut gradient);
    S::hessian_vector_kernel::<Plain<f64>>(constants, t, &y, &v, &mut hessian_vector);
    let mut hessian = Vec::new();
    S::hessian_kernel::<Plain<f64>>(constants, t, &y, |i, j, term| hessian.push((i, j, term)));

    let mut gradients =
        vec![gradient.to_vec(), system.gradient_at(t, &y.into()).as_slice().to_vec()];
    if S::STRUCTURE.constant_mass {
        let mut coordinates = y;
        coordinates[N / 2..].fill(f64::NAN);
        gradient[..N / 2].fill(f64::NAN);
        let rate =
            S::potential_gradient_kernel::<Plain<f64>>(constants, t, &coordinates, &mut gradient);
        assert_eq!(rate, time_derivative);
        gradients.push(gradient.to_vec());
    }
    let energy = system.energy_at(t, &y.into());
    Results { energy, time_derivative, gradients, hessian_vector: hessian_vector.to_vec(), hessian }
}

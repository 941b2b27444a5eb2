//! Runs every kernel of a compiled system and compares it with the reference interpreter.

use hamiltonian_core::__private::{Extent, Input, Kernels, Parameters, Plain};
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
    let variables = S::__Code::STRUCTURE.variables.iter().map(|variable| {
        let extents = variable.extents.iter().map(|extent| match extent {
            Extent::Fixed(length) => length,
            Extent::Stored(_) => panic!("the size is fixed"),
        });
        (variable.name, extents.product())
    });
    let variables: Vec<_> = variables.collect();
    let mut rng = fastrand::Rng::with_seed(N as u64);
    for _ in 0..3 {
        let point = Point::random(N, &mut rng);
        let results = S::__Code::with_tables(system, |constants, indices| {
            results(system, (constants, indices), &point)
        })
        .unwrap();
        point.check(text, &variables, parameters, &results);
    }
}

fn results<S, const N: usize>(
    system: &S,
    (constants, indices): (&[f64], &[usize]),
    point: &Point,
) -> Results
where
    S: Hamiltonian<N, Scalar = f64>,
{
    let (t, [y, v]) =
        (point.t, [&point.y, &point.v].map(|x| <[f64; N]>::try_from(&x[..]).unwrap()));
    let at = |y| Input::<Plain<f64>> { constants, indices, t, y };
    let [mut gradient, mut hessian_vector] = [[f64::NAN; N]; 2];
    let time_derivative = S::__Code::gradient(at(&y), &mut gradient);
    S::__Code::hessian_vector(at(&y), &v, &mut hessian_vector);
    let mut hessian = Vec::new();
    S::__Code::hessian(at(&y), |i, j, term| hessian.push((i, j, term)));

    let mut gradients =
        vec![gradient.to_vec(), system.gradient_at(t, &y.into()).as_slice().to_vec()];
    if S::__Code::STRUCTURE.constant_mass {
        gradient[..N / 2].fill(f64::NAN);
        let rate = S::__Code::potential_gradient(at(&y[..N / 2]), &mut gradient[..N / 2]);
        assert_eq!(rate, time_derivative);
        gradients.push(gradient.to_vec());
    }
    let energy = system.energy_at(t, &y.into());
    Results { energy, time_derivative, gradients, hessian_vector: hessian_vector.to_vec(), hessian }
}

//! Fields under `cfg`, and sizes and tables that are known only at run time.

use hamiltonian_core::prelude::*;

#[test]
fn a_field_exists_where_its_cfg_holds() {
    hamiltonian! {
        #[derive(Debug)]
        struct Spring { #[cfg(not(test))] k: [f32; 9], #[cfg(test)] k: f64, #[cfg(not(test))] m: f64 }
        H(q; p) = p^2 + k*q^2;
    }
    assert_eq!(Spring { k: 3.0 }.energy(&[1.0, 2.0].into()), 7.0);
}

/// Defines one formula with a fixed size and with a size that is given at run time.
macro_rules! both_sizes {
    ($($formula:tt)*) => {
        hamiltonian! {
            struct Fixed { mass: [f64; N], rest: [[f64; 2]; N], bonds: [[usize; 2]; 3] }
            const N = 5;
            $($formula)*
        }
        hamiltonian! {
            struct Stored { mass: Vec<f64>, rest: Vec<[f64; 2]>, bonds: Vec<[usize; 2]>, N: usize }
            $($formula)*
        }
    };
}

both_sizes! {
    let stretch(bond) = norm(x[bond[0]] - x[bond[1]])^2 - 1;
    let centre = sum(i in 0..N, mass[i]*x[i])/N;
    H(x[N][2]; p[N][2]) = dot(centre, centre) + dot(mass, mass)*x[0][1]
        + sum(b in 0..bonds.len(), stretch(bonds[b])^2)
        + sum(i in 0..mass.len(), dot(p[i], p[i])/(2*mass[i]) + dot(x[(i + 1) % N], rest[i])
            + if i > 0 && i < N - 1 { cross(x[i - 1], x[i + 1]) } else { x[min(i + 1, N - 1)][0] });
    for i in 1..N { force(x[i]) = -rate(x[i] - x[i - 1]); }
}

const MASS: [f64; 5] = [1.0, 2.0, 0.5, 1.5, 3.0];
const REST: [[f64; 2]; 5] = [[0.1, 0.2], [0.3, -0.4], [0.5, 0.6], [-0.7, 0.8], [0.9, 1.0]];
const BONDS: [[usize; 2]; 3] = [[0, 3], [4, 1], [3, 2]];

fn stored() -> Stored {
    Stored { mass: MASS.into(), rest: REST.into(), bonds: BONDS.into(), N: 5 }
}

#[test]
fn a_size_given_at_run_time_moves_as_a_fixed_one() -> Result<(), Error> {
    let start: [f64; 20] = std::array::from_fn(|k| (k as f64).sin());
    let fixed = Fixed { mass: MASS, rest: REST, bonds: BONDS };
    let mut fixed = fixed.stepper_with(Hbvm::<2>::new(), start, 0.01)?;
    let mut stored = stored().stepper_with(Hbvm::<2>::new(), start.to_vec(), 0.01)?;
    for _ in 0..10 {
        fixed.step()?;
        stored.step()?;
    }
    assert!(fixed.state().iter().zip(stored.state()).all(|(a, b)| (a - b).abs() < 1e-13));
    assert!(fixed.work().abs() > 1e-3 && (fixed.work() - stored.work()).abs() < 1e-13);
    Ok(())
}

#[test]
fn a_bad_entry_is_named() {
    let system = Stored { bonds: vec![[0, 1], [2, 5]], ..stored() };
    let error =
        system.stepper_with(Hbvm::<2>::new(), vec![0.0; 20], 0.01).err().unwrap().to_string();
    assert!(error.contains("bond") && error.contains('5'), "{error}");
}

#[test]
fn a_branch_may_guard_an_index_in_the_smallest_system() -> Result<(), Error> {
    let (mass, rest) = (vec![1.0], vec![[0.0; 2]]);
    let system = Stored { mass, rest, bonds: Vec::new(), N: 1 };
    // |centre|² + x[0][1] + x[0][0]
    assert_eq!(system.energy(&vec![3.0, 4.0, 0.0, 0.0].into())?, 32.0);
    Ok(())
}

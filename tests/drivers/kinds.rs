//! Every driver on run-time sizes, forces, brackets and constraints.

use std::f64::consts::PI;

use hamiltonian_core::prelude::*;
use hamiltonian_support::checks::{assert_all_near, assert_near};

use crate::checkpoints::{check_continuation, refusals};
use crate::tangents::check_differences;

hamiltonian! {
    struct Web { mass: Vec<f64>, bonds: Vec<[usize; 2]> }
    let spring(d) = dot(d, d)^2/4;
    H(x[mass.len()][2]; p[mass.len()][2]) = sum(i in 0..mass.len(), dot(p[i], p[i])/(2*mass[i]))
        + sum(b in 0..bonds.len(), spring(x[bonds[b][1]] - x[bonds[b][0]]));
}

hamiltonian! {
    struct Pair;
    H(x[2][2]; p[2][2]) = dot(p[0], p[0])/2 + dot(p[1], p[1])/4 + dot(x[1] - x[0], x[1] - x[0])^2/4;
}

const START: [f64; 8] = [0.0, 0.1, 1.0, 0.0, 0.0, 0.3, 0.0, -0.2];

fn pair() -> Web {
    Web { mass: vec![1.0, 2.0], bonds: vec![[0, 1]] }
}

fn nothing() -> Web {
    Web { mass: vec![], bonds: vec![] }
}

#[test]
fn a_run_time_size_gives_what_a_fixed_one_does() -> Result<(), Error> {
    let (mut web, mut fixed) = (pair().adaptive(START, 1e-13)?, Pair.adaptive(START, 1e-13)?);
    let sample: Sample<f64, 0, DVector<f64>> = web.sample([0.7]).next().unwrap()?;
    assert_all_near(
        sample.state.as_slice(),
        fixed.sample([0.7]).next().unwrap()?.state.as_slice(),
        1e-11,
    );

    assert_eq!((web.component_range("x[1]")?, web.component_range("p[1][0]")?), (2..4, 6..7));
    let found =
        web.events(9.0, Direction::Any, |_, y| [y[1] - 9.0, y[0] - y[2]]).next().unwrap()?;
    let expected = fixed.crossings(9.0, Direction::Any, |_, y| y[0] - y[2]).next().unwrap()?;
    assert_near(found.time, expected.time, 1e-11);
    assert_eq!(found.index, 1);

    let matrix: DMatrix<f64> = web.transition_matrix(5.0)?;
    assert_all_near(matrix.as_slice(), fixed.transition_matrix(5.0)?.as_slice(), 1e-9);
    assert_all_near(
        web.lyapunov_spectrum(50.0)?.as_slice(),
        fixed.lyapunov_spectrum(50.0)?.as_slice(),
        1e-2,
    );

    let mut csv = Vec::new();
    web.events(51.0, Direction::Any, |t, _| [1.0, t - 50.5]).write_csv(&mut csv).unwrap();
    let header = "t,x[0][0],x[0][1],x[1][0],x[1][1],p[0][0],p[0][1],p[1][0],p[1][1],(index)\n50.5";
    assert!(csv.starts_with(header.as_bytes()) && csv.ends_with(b",1\n"));
    Ok(())
}

#[test]
fn a_checkpoint_brings_its_own_sizes_and_tables() -> Result<(), Error> {
    let mut plain = pair().stepper(START, 0.05)?;
    plain.advance_to(1.0)?;
    let saved = plain.checkpoint();
    let mut restored = Stepper::restore(&nothing(), Mk::new(), &saved)?;
    assert_eq!((&restored.system().mass, &restored.system().bonds), (&pair().mass, &pair().bonds));
    restored.advance_to(5.0)?;
    plain.advance_to(5.0)?;
    assert_eq!(restored.state(), plain.state());
    assert!(
        refusals(&saved, |altered| Stepper::restore(&nothing(), Mk::new(), altered)?.step()) > 40
    );
    Ok(())
}

#[test]
fn an_empty_state_works_with_every_driver() -> Result<(), Error> {
    let saved = nothing().stepper(Vec::new(), 0.1)?.checkpoint();
    let mut run = Stepper::restore(&pair(), Mk::new(), &saved)?;
    assert!(run.sample([0.25]).next().unwrap()?.state.is_empty() && run.component("x")?.is_empty());
    assert_eq!(run.crossings(4.0, Direction::Any, |t, _| t.cos()).count(), 1);
    assert!(run.transition_matrix(5.0)?.is_empty() && run.lyapunov_spectrum(6.0)?.is_empty());
    Ok(())
}

#[test]
fn lorenz_has_his_exponents() -> Result<(), Error> {
    let lorenz = hamiltonian! {
        H(x, y, z) = (x^2 + y^2 + z^2)/2;
        bracket(z, y) = x;
        source(x) = 10*(y - x);
        source(y) = 28*x - y;
        source(z) = -8*z/3;
    };
    check_differences(lorenz.adaptive([1.0, 2.0, 20.0], 1e-12)?, 1.0, 1e-6);
    let mut run = lorenz.adaptive([1.0, 2.0, 20.0], 1e-9)?;
    check_continuation(run.clone(), &lorenz, Adaptive::new(1e-9), 30);
    let rates = run.lyapunov_spectrum(500.0)?;
    assert_all_near(rates.as_slice(), &[0.906, 0.0, -14.572], 0.05);
    // Their sum is the divergence.
    assert_near(rates.sum(), -41.0 / 3.0, 1e-6);
    Ok(())
}

#[test]
fn a_constrained_pendulum_swings_as_its_angle_does() -> Result<(), Error> {
    let rod = hamiltonian! {
        H(x, y; u, v) = (u^2 + v^2)/2 + y;
        constraint x^2 + y^2 = 1;
    };
    let angle = hamiltonian!(#[approximate] H(q; p) = p^2/2 - cos(q));
    let mut run = rod.adaptive([1.0, 0.0, 0.0, 0.0], 1e-12)?;
    check_continuation(run.clone(), &rod, Adaptive::new(1e-12), 30);
    // A quarter of the period is K(1/√2).
    let bottom = run.clone().crossings(9.0, Direction::Any, |_, y| y[0]).next().unwrap()?;
    assert_all_near(&[bottom.time, bottom.state[1]], &[1.8540746773013719, -1.0], 1e-10);

    // At the start, raising the bob is raising the angle.
    let matrix = run.transition_matrix(3.0)?;
    let turn = angle.adaptive([PI / 2.0, 0.0], 1e-12)?.transition_matrix(3.0)?[(0, 0)];
    let (x, y) = (run.state()[0], run.state()[1]);
    assert_all_near(&[matrix[(0, 1)], matrix[(1, 1)]], &[-y * turn, x * turn], 1e-9);
    Ok(())
}

#[test]
fn tangents_pass_contacts_and_the_cells_of_a_lattice() -> Result<(), Error> {
    let hertz = hamiltonian!(#[approximate] H(q; p) = p^2/2 + q + 40*max(0, -q)^2.5);
    check_differences(hertz.adaptive([1.0, 0.0], 1e-12)?, 9.0, 1e-6);
    let scallops = hamiltonian!(#[approximate] H(q; p) = p^2/2 + (q - round(q))^2);
    check_differences(scallops.adaptive([0.1, 1.0], 1e-12)?, -5.0, 1e-6);
    check_differences(scallops.adaptive([0.1, 1.0], 1e-12)?, 5.0, 1e-6);
    Ok(())
}

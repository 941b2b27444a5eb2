//! Scenes from data: new bonds and bodies between steps, bad sizes, and a stiff mesh.

use hamiltonian_core::prelude::*;
use hamiltonian_support::checks::{assert_all_near, assert_near};

hamiltonian! {
    /// Unit masses in wells, with springs between them.
    struct Web { count: usize, bonds: Vec<[usize; 2]>, stiffness: f64 }
    H(q[count]; p[count]) = sum(i in 0..count, (p[i]^2 + q[i]^2)/2)
        + sum(b in 0..bonds.len(), stiffness*(q[bonds[b][1]] - q[bonds[b][0]])^2/2);
}

fn chain(count: usize, stiffness: f64) -> Web {
    Web { count, bonds: (1..count).map(|i| [i - 1, i]).collect(), stiffness }
}

#[test]
fn bonds_and_bodies_change_between_steps() -> Result<(), Error> {
    let loose = |count| Web { count, bonds: Vec::new(), stiffness: 1.5 };
    let mut stepper = loose(2).stepper(vec![1.0, -1.0, 0.0, 0.0], 0.001)?;
    stepper.advance_to(std::f64::consts::TAU)?;
    // The bond doubles the frequency of this mode.
    stepper.set_system(chain(2, 1.5))?;
    stepper.advance_to(stepper.time() + 1.0)?;
    assert_near(stepper.state()[0], 2f64.cos(), 1e-11);

    assert_eq!(stepper.set_system(loose(3)).unwrap_err().kind(), ErrorKind::WrongLength);
    stepper.set_system_and_state(loose(3), vec![0.0, 0.0, 1.0, 0.0, 0.0, 0.0])?;
    stepper.advance_to(stepper.time() + 1.0)?;
    assert_near(stepper.state()[2], 1f64.cos(), 1e-11);
    Ok(())
}

#[test]
fn a_size_that_cannot_be_allocated_is_an_error() {
    for count in [1 << 45, usize::MAX / 2, usize::MAX] {
        let vast = Web { count, bonds: Vec::new(), stiffness: 1.0 };
        let kind = vast.stepper(Vec::new(), 0.1).map(drop).unwrap_err().kind();
        assert!(matches!(kind, ErrorKind::OutOfMemory | ErrorKind::InvalidData), "{kind:?}");
    }
}

#[test]
fn a_stiff_mesh_takes_long_steps_and_does_not_allocate() -> Result<(), Error> {
    // The fastest vibration turns by 100 radians in a step, and the centre of mass by 0.1.
    const COUNT: usize = 200;
    let wave = |i: usize| 1.0 + 1e-6 * (i as f64).powi(2).sin();
    let start = DVector::from_fn(2 * COUNT, |i, _| if i < COUNT { wave(i) } else { 0.0 });
    let mut stepper = chain(COUNT, 2.5e5).stepper_with(Hbvm::<2>::new(), start, 0.1)?;
    let heap = allocation_counter::measure(|| stepper.advance_to(2.0).unwrap());
    assert_eq!(heap.count_total, 0);
    assert_all_near(&stepper.state().as_slice()[..COUNT], &[2f64.cos(); COUNT], 1e-5);
    assert_near(stepper.energy_error(), 0.0, 1e-12);
    Ok(())
}

/// Each force is the sum of 300 terms that nearly cancel, and is far noisier than any of them.
#[test]
fn a_dense_web_is_solved_to_its_own_noise() -> Result<(), Error> {
    const COUNT: usize = 300;
    let bonds = (0..COUNT).flat_map(|i| (0..i).map(move |j| [j, i])).collect();
    let ripple = |i: usize| 1e-3 * ((i * i) as f64).sin();
    let start = DVector::from_fn(2 * COUNT, |i, _| if i < COUNT { 1.0 + ripple(i) } else { 0.0 });
    let centre = |y: &DVector<f64>| y.rows(0, COUNT).mean();
    let mut stepper = Web { count: COUNT, bonds, stiffness: 1.0 }.stepper(start.clone(), 0.03)?;
    stepper.advance_to(1.0)?;
    assert_near(centre(stepper.state()), centre(&start) * 1f64.cos(), 1e-7);
    Ok(())
}

#[test]
fn a_small_mesh_may_be_of_any_stiffness_and_a_large_one_is_refused() -> Result<(), Error> {
    let stepper = |count, stiffness| {
        let wave = |i: usize| if i < count { 1.0 + 1e-6 * ((i * i) as f64).sin() } else { 0.0 };
        let start = DVector::from_fn(2 * count, |i, _| wave(i));
        chain(count, stiffness).stepper_with(Hbvm::<2>::new(), start, 0.1)
    };
    let mut small = stepper(20, 1e14)?;
    small.advance_to(0.5)?;
    assert_near(small.state()[0], 0.5f64.cos(), 1e-5);
    assert_eq!(stepper(200, 1e14)?.step().unwrap_err().kind(), ErrorKind::NoConvergence);

    // A step that has become mild goes back to substitution.
    small.set_step(1e-8)?;
    let before = small.stats().hessian_evaluations;
    (0..100).try_for_each(|_| small.step())?;
    assert_eq!(small.stats().hessian_evaluations, before);
    Ok(())
}

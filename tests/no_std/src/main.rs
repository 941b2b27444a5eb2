//! A program with neither `std` nor an allocator. It would not link if the library needed either.
#![no_std]
#![no_main]

use hamiltonian_core::prelude::*;

hamiltonian! {
    #[approximate]
    struct Pendulum { length: f32 }
    H(angle; p) = p^2/(2*length^2) - 9.81*length*cos(angle);
}

hamiltonian! {
    struct Ring;
    const N = 12;
    H(q[N]; p[N]) = sum(i in 0..N, p[i]^2 + (q[(i + 1) % N] - q[i])^2)/2;
}

fn results_are_right() -> Result<bool, Error> {
    // A small swing with ω = 1 passes the bottom at t = π/2.
    let mut swing = Pendulum { length: 9.81 }.stepper([1e-3, 0.0], 0.01)?;
    let bottom = swing.crossings(3.0, Direction::Falling, |_, y| y[0]).next().transpose()?;
    let on_time =
        bottom.is_some_and(|bottom| (bottom.time - core::f64::consts::FRAC_PI_2).abs() < 1e-4);

    // The shortest wave of the ring has ω = 2.
    let zigzag = core::array::from_fn(|i| if i < 12 { [1.0, -1.0][i % 2] } else { 0.0 });
    let mut ring = Ring.stepper_with(Hbvm::<6>::adaptive(1e-13), zigzag, 0.1)?;
    ring.advance_to(core::f64::consts::PI)?;
    Ok(on_time && (ring.state()[0] - 1.0).abs() < 1e-11)
}

#[unsafe(no_mangle)]
extern "C" fn main() -> i32 {
    i32::from(results_are_right() != Ok(true))
}

#[link(name = "c")]
unsafe extern "C" {
    safe fn abort() -> !;
}

#[panic_handler]
fn panic(_: &core::panic::PanicInfo) -> ! {
    abort()
}

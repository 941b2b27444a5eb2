//! A stepper inside a simulator that runs at 60 frames a second: a mass on a spring, which a
//! player kicks and retunes, and which bounces off a wall.

use hamiltonian_core::prelude::*;

hamiltonian! {
    struct Spring { stiffness: f64 }
    H(x; v) = v^2/2 + stiffness*x^2/2 + x^4;
}

const FRAME: f64 = 1.0 / 60.0;
const WALL: f64 = -0.5;

struct World {
    body: Stepper<Spring, Mk, 2>,
    bounces: u32,
}

impl World {
    /// Runs to the end of a frame, and bounces wherever the body meets the wall on the way.
    fn advance_to(&mut self, t: f64) -> Result<(), Error> {
        while let Some(hit) = self.body.crossings(t, Direction::Falling, |_, y| y[0] - WALL).next()
        {
            self.body.set_state([WALL, -hit?.state[1]])?;
            self.bounces += 1;
        }
        Ok(())
    }
}

fn main() -> Result<(), Error> {
    // Four steps fill a frame exactly, so the two-step method is never interrupted.
    let mut world =
        World { body: Spring { stiffness: 4.0 }.stepper([1.0, 0.0], FRAME / 4.0)?, bounces: 0 };
    for frame in 1..=360 {
        match frame {
            120 => world.body.set_state(world.body.state() + SVector::from([0.0, 2.0]))?,
            240 => world.body.set_system(Spring { stiffness: 25.0 })?,
            _ => {}
        }
        world.advance_to(f64::from(frame) * FRAME)?;
        if frame % 12 == 0 {
            let (body, column) = (&world.body, (24.0 * (world.body.state()[0] - WALL)) as usize);
            println!(
                "t = {:.1}  H = {:.12}  |{:column$}o",
                body.time(),
                body.system().energy(body.state()),
                ""
            );
        }
    }
    println!("{} bounces in {} steps", world.bounces, world.body.stats().steps);
    Ok(())
}

//! Gravity: eccentric orbits, fly-bys and satellites.

use std::f64::consts::TAU;

use hamiltonian_support::reference::{Flow, solve};

use crate::case::Family;
use crate::draw::Draw;

/// The acceleration at (x, y) towards a body at the origin whose G M is `gm`.
fn pull(gm: f64, x: f64, y: f64) -> [f64; 2] {
    let r = x.hypot(y);
    [x, y].map(|along| -gm / r / r * (along / r))
}

/// The time scale of a relative position and velocity.
fn encounter(gm: f64, [x, y, u, v]: [f64; 4]) -> f64 {
    let r = x.hypot(y);
    r / (2.0 * (u.hypot(v) + (gm / r).sqrt()))
}

/// A position and a velocity at right angles to it, in a random direction.
fn apsis(draw: &mut Draw, distance: f64, speed: f64) -> [f64; 4] {
    let (sine, cosine) = draw.between(0.0, TAU).sin_cos();
    [distance * cosine, distance * sine, -speed * sine, speed * cosine]
}

formula! {
    /// An ellipse up to a nearly straight one, or a hyperbola.
    #[approximate]
    Kepler<4> { m, gm }
    H(x, y; u, v) = (u^2 + v^2)/(2*m) - gm*m/sqrt(x^2 + y^2);
}

impl Family<4> for Kepler {
    fn draw(draw: &mut Draw) -> (Self, [f64; 4], f64) {
        let gap = draw.small([1e-5, 1e-2], 1.0);
        let momentum = (gap / (2.0 - gap)).sqrt() * draw.momentum();
        let [x, y, u, v] = apsis(draw, (2.0 - gap) * draw.length, momentum);
        let fall =
            if draw.chance(0.2) { draw.between(0.3, 1.5) * draw.mass / draw.time } else { 0.0 };
        let gm = draw.length.powi(3) / draw.time.powi(2);
        (Self { m: draw.mass, gm }, [x, y, u - fall * x, v - fall * y], 14.0)
    }
}

impl Flow<4> for Kepler {
    fn rate(&self, _: f64, &[x, y, u, v]: &[f64; 4], _: [f64; 2]) -> [f64; 4] {
        let [along_x, along_y] = pull(self.gm * self.m, x, y);
        [u / self.m, v / self.m, along_x, along_y]
    }

    fn time_scale(&self, _: f64, &[x, y, u, v]: &[f64; 4]) -> f64 {
        encounter(self.gm, [x, y, u / self.m, v / self.m])
    }
}

formula! {
    /// A planet, and a light body that orbits it or flies by, in the coordinates of their star.
    #[approximate]
    Planet<8> { light, m, star, planet }
    H(a, b, x, y; c, d, u, v) = (c^2 + d^2)/(2*light) + (u^2 + v^2)/(2*m) - star*m/sqrt(x^2 + y^2)
        - star*light/sqrt(a^2 + b^2) - planet*light/sqrt((a - x)^2 + (b - y)^2);
}

impl Family<8> for Planet {
    fn draw(draw: &mut Draw) -> (Self, [f64; 8], f64) {
        let (length, speed) = (draw.length, draw.length / draw.time);
        let (ratio, star) = (draw.small([1e-7, 1e-4], 1e-3), length * speed * speed);
        let light = draw.small([1e-12, 1e-4], 1e-2) * draw.mass;
        let system = Self { light, m: draw.mass, star, planet: ratio * star };
        let (bound, hill_radius) = (draw.chance(0.5), (ratio / 3.0).cbrt() * length);
        let least = if bound { [0.03, 0.15] } else { [0.003, 0.05] };
        let distance = draw.small(least, 0.3) * hill_radius;
        let circular = (system.planet / distance).sqrt();
        let relative = if bound {
            draw.between(0.7, 1.1) * circular
        } else {
            (1.5 * circular).hypot(draw.scale(0.05, 0.6) * speed)
        };
        let ([x, y, u, v], near) = (apsis(draw, length, speed), apsis(draw, distance, relative));
        let [c, d] = [u + near[2], v + near[3]].map(|velocity| light * velocity);
        let closest = [x + near[0], y + near[1], x, y, c, d, system.m * u, system.m * v];
        if bound {
            return (system, closest, (40.0 * distance / circular / draw.time).min(6.0));
        }
        // With its momenta reversed, a state after the encounter leads back to it.
        let lead = draw.between(0.5, 2.0);
        let after = solve(&system, (0.0, closest), lead * draw.time);
        (system, std::array::from_fn(|i| if i < 4 { after[i] } else { -after[i] }), lead + 1.0)
    }
}

impl Flow<8> for Planet {
    fn rate(&self, _: f64, &[a, b, x, y, c, d, u, v]: &[f64; 8], _: [f64; 2]) -> [f64; 8] {
        let Self { light, m, star, planet } = *self;
        let (on_light, on_planet) = (pull(star * light, a, b), pull(star * m, x, y));
        let mutual = pull(planet * light, a - x, b - y);
        let [dc, dd] = [0, 1].map(|k| on_light[k] + mutual[k]);
        let [du, dv] = [0, 1].map(|k| on_planet[k] - mutual[k]);
        [c / light, d / light, u / m, v / m, dc, dd, du, dv]
    }

    fn time_scale(&self, _: f64, &[a, b, x, y, c, d, u, v]: &[f64; 8]) -> f64 {
        let (light, planet) =
            ([a, b, c / self.light, d / self.light], [x, y, u / self.m, v / self.m]);
        let mutual = encounter(self.planet, std::array::from_fn(|i| light[i] - planet[i]));
        mutual.min(encounter(self.star, light)).min(encounter(self.star, planet))
    }
}

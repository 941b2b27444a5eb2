//! Periodic potentials, which can look flat from the nodes of a long step.

use std::f64::consts::PI;

use hamiltonian_support::reference::Flow;

use crate::case::Family;
use crate::draw::Draw;

formula! {
    /// A driven pendulum, or a particle that runs over fine ripples.
    #[approximate]
    Washboard<2> { m, height, pitch, force, frequency }
    H(q; p; t) = p^2/(2*m) - height*cos(q/pitch) - q*force*cos(frequency*t);
}

impl Family<2> for Washboard {
    const FORCED: bool = true;

    fn draw(draw: &mut Draw) -> (Self, [f64; 2], f64) {
        let height = draw.scale(1e-4, 1.0) * draw.energy();
        let pitch = draw.small([1e-2, 1e-1], 1.0) * draw.length;
        let force = if draw.chance(0.6) { draw.scale(1e-2, 1.0) * draw.force() } else { 0.0 };
        let frequency = draw.scale(0.3, 3.0) / draw.time;
        let start = [draw.between(-3.0, 3.0) * pitch, draw.between(0.1, 2.0) * draw.momentum()];
        (Self { m: draw.mass, height, pitch, force, frequency }, start, 12.0)
    }
}

impl Flow<2> for Washboard {
    fn rate(&self, t: f64, &[q, p]: &[f64; 2], _: [f64; 2]) -> [f64; 2] {
        let ripple = self.height / self.pitch * (q / self.pitch).sin();
        [p / self.m, self.force * (self.frequency * t).cos() - ripple]
    }

    fn time_scale(&self, _: f64, y: &[f64; 2]) -> f64 {
        let gain = ((self.height + self.force * self.pitch) / self.m).sqrt();
        1.0 / ((y[1].abs() / self.m + gain) / self.pitch + self.frequency)
    }
}

formula! {
    /// Two Lennard-Jones atoms on a ring: long flights between hard collisions.
    #[approximate]
    Ring<2> { m, depth, size, period }
    let r = period/pi*sin(pi*q/period)/size;
    H(q; p) = p^2/(2*m) + 4*depth*(r^-12 - r^-6);
}

impl Family<2> for Ring {
    fn draw(draw: &mut Draw) -> (Self, [f64; 2], f64) {
        let period = draw.between(2.0, 6.0) * draw.length;
        let size = draw.small([3e-3, 3e-2], 0.15) * period;
        let depth = draw.scale(0.01, 3.0) * draw.energy();
        let momentum = draw.sign() * draw.between(0.3, 1.5) * draw.momentum();
        let start = [draw.between(0.3, 0.7) * period, momentum];
        (Self { m: draw.mass, depth, size, period }, start, 15.0)
    }
}

impl Ring {
    /// The chord between the atoms, its slope, and (size/chord)⁶.
    fn chord(&self, q: f64) -> [f64; 3] {
        let (sine, cosine) = (PI * q / self.period).sin_cos();
        let chord = self.period / PI * sine;
        [chord, cosine, (self.size / chord).powi(6)]
    }
}

impl Flow<2> for Ring {
    fn rate(&self, _: f64, &[q, p]: &[f64; 2], _: [f64; 2]) -> [f64; 2] {
        let [chord, slope, sixth] = self.chord(q);
        [p / self.m, 24.0 * self.depth * sixth * (2.0 * sixth - 1.0) * slope / chord]
    }

    fn time_scale(&self, _: f64, &[q, p]: &[f64; 2]) -> f64 {
        let [chord, _, sixth] = self.chord(q);
        let gain = (8.0 * self.depth * sixth * (sixth + 1.0) / self.m).sqrt();
        chord.abs() / (8.0 * (p.abs() / self.m + gain))
    }
}

//! A stiff polynomial, and a kinetic energy that is not quadratic.

use hamiltonian_support::reference::Flow;

use crate::case::Family;
use crate::draw::Draw;

formula! {
    /// A pendulum on a stiff rod, whose stiff direction turns.
    Bond<4> { m, weight, k, rod }
    H(x, y; u, v) = (u^2 + v^2)/(2*m) + weight*y + k*(x^2 + y^2 - rod^2)^2/(8*rod^2);
}

impl Family<4> for Bond {
    const POLYNOMIAL: bool = true;

    fn draw(draw: &mut Draw) -> (Self, [f64; 4], f64) {
        let fastest = if draw.coarse && !draw.single { 3e3 } else { 100.0 };
        let frequency = draw.scale(3.0, fastest);
        let k = frequency * frequency * draw.stiffness();
        let stretched = (1.0 + draw.scale(1e-4, 0.5) / frequency) * draw.length;
        let (sine, cosine) = draw.between(0.3, 2.5).sin_cos();
        let start = [stretched * sine, -stretched * cosine, 0.0, 0.0];
        (Self { m: draw.mass, weight: draw.force(), k, rod: draw.length }, start, 8.0)
    }
}

impl Flow<4> for Bond {
    fn rate(&self, _: f64, &[x, y, u, v]: &[f64; 4], _: [f64; 2]) -> [f64; 4] {
        let tension = self.k * (x * x + y * y - self.rod * self.rod) / (2.0 * self.rod * self.rod);
        [u / self.m, v / self.m, -tension * x, -tension * y - self.weight]
    }

    fn time_scale(&self, _: f64, _: &[f64; 4]) -> f64 {
        (self.m / self.k).sqrt() / 2.0
    }
}

formula! {
    /// A relativistic oscillator, whose velocity flips in a moment if it is light.
    #[approximate]
    Relativistic<2> { c, mc, k }
    H(q; p) = c*sqrt(p^2 + mc^2) + k*q^2/2;
}

impl Family<2> for Relativistic {
    fn draw(draw: &mut Draw) -> (Self, [f64; 2], f64) {
        let mc = draw.small([1e-4, 1e-2], 3.0) * draw.momentum();
        let start =
            [draw.between(0.7, 2.0) * draw.length, draw.between(-1.0, 1.0) * draw.momentum()];
        (Self { c: draw.length / draw.time, mc, k: draw.stiffness() }, start, 15.0)
    }
}

impl Flow<2> for Relativistic {
    fn rate(&self, _: f64, &[q, p]: &[f64; 2], _: [f64; 2]) -> [f64; 2] {
        [self.c * p / p.hypot(self.mc), -self.k * q]
    }

    fn time_scale(&self, _: f64, &[q, p]: &[f64; 2]) -> f64 {
        let distance = p.hypot(self.mc);
        distance / (2.0 * (self.k * q.abs() + (self.k * self.c * distance).sqrt()))
    }
}

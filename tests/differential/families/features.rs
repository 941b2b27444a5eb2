//! Thin features on a slow background: walls, pulses, kinks, and steps with long tails.

use hamiltonian_support::reference::Flow;

use crate::case::Family;
use crate::draw::Draw;

/// The distance over which exp(−(x/width)²) is smooth or negligible.
fn gaussian_scale(x: f64, width: f64) -> f64 {
    (width + (x.abs() - 7.0 * width).max(0.0)) / 2.0
}

formula! {
    /// A thin wall or well, in a trap or in free flight.
    #[approximate]
    Wall<2> { m, k, height, at, width }
    H(q; p) = p^2/(2*m) + k*q^2/2 + height*exp(-((q - at)/width)^2);
}

impl Family<2> for Wall {
    fn draw(draw: &mut Draw) -> (Self, [f64; 2], f64) {
        let k = if draw.chance(0.5) { draw.stiffness() } else { 0.0 };
        let height = if draw.chance(0.8) { 1.0 } else { -1.0 } * draw.scale(0.01, 30.0);
        let width = draw.small([1e-4, 3e-3], 0.1) * draw.length;
        let at = draw.between(-0.3, 0.8) * draw.length;
        let start = [-draw.length, draw.between(0.2, 1.0) * draw.momentum()];
        (Self { m: draw.mass, k, height: height * draw.energy(), at, width }, start, 12.0)
    }
}

impl Flow<2> for Wall {
    fn rate(&self, _: f64, &[q, p]: &[f64; 2], _: [f64; 2]) -> [f64; 2] {
        let x = (q - self.at) / self.width;
        [p / self.m, 2.0 * x * (-x * x).exp() * self.height / self.width - self.k * q]
    }

    fn time_scale(&self, _: f64, &[q, p]: &[f64; 2]) -> f64 {
        let frequency = (self.k / self.m).sqrt();
        let speed = p.abs() / self.m + frequency * q.abs() + (self.height.abs() / self.m).sqrt();
        (gaussian_scale(q - self.at, self.width) / speed).min(1.0 / frequency)
    }
}

formula! {
    /// An oscillator that is kicked after a quiet stretch.
    #[approximate]
    Pulse<2> { m, k, force, at, width }
    H(q; p; t) = p^2/(2*m) + k*q^2/2 - q*force*exp(-((t - at)/width)^2);
}

impl Family<2> for Pulse {
    const FORCED: bool = true;

    fn draw(draw: &mut Draw) -> (Self, [f64; 2], f64) {
        let width = draw.small([1e-4, 1e-2], 0.3) * draw.time;
        let force = draw.sign() * draw.scale(1e-3, 10.0) * draw.momentum() / width;
        let at = draw.between(3.0, 15.0) * draw.time;
        let start = [draw.scale(1e-2, 1.0) * draw.length, 0.0];
        (Self { m: draw.mass, k: draw.stiffness(), force, at, width }, start, 20.0)
    }
}

impl Flow<2> for Pulse {
    fn rate(&self, t: f64, &[q, p]: &[f64; 2], _: [f64; 2]) -> [f64; 2] {
        [p / self.m, self.force * (-((t - self.at) / self.width).powi(2)).exp() - self.k * q]
    }

    fn time_scale(&self, t: f64, _: &[f64; 2]) -> f64 {
        gaussian_scale(t - self.at, self.width).min((self.m / self.k).sqrt())
    }
}

formula! {
    /// A force that jumps at a place, and one that starts to grow at a time.
    #[approximate]
    Kinks<2> { m, k, force, at, ramp, onset }
    H(q; p; t) = p^2/(2*m) + k*q^2/2 + force*abs(q - at) - q*ramp*(t - onset + abs(t - onset))/2;
}

impl Family<2> for Kinks {
    const FORCED: bool = true;

    fn draw(draw: &mut Draw) -> (Self, [f64; 2], f64) {
        let force = draw.scale(1e-4, 3.0) * draw.force();
        let ramp = if draw.chance(0.5) { draw.scale(1e-3, 0.3) } else { 0.0 };
        let ramp = ramp * draw.force() / draw.time;
        let (at, onset) =
            (draw.between(-0.9, 0.7) * draw.length, draw.between(1.0, 10.0) * draw.time);
        let start = [draw.length, draw.between(-1.0, 1.0) * draw.momentum()];
        (Self { m: draw.mass, k: draw.stiffness(), force, at, ramp, onset }, start, 15.0)
    }
}

impl Flow<2> for Kinks {
    fn rate(&self, t: f64, &[q, p]: &[f64; 2], sides: [f64; 2]) -> [f64; 2] {
        let pull = if sides[1] > 0.0 { self.ramp * (t - self.onset) } else { 0.0 };
        [p / self.m, pull - self.k * q - self.force * sides[0]]
    }

    fn time_scale(&self, t: f64, y: &[f64; 2]) -> f64 {
        // Near the kink, a step must not go across it and back.
        let [speed, force] = self.rate(t, y, self.sides(t, y)).map(f64::abs);
        let slow = (self.m / self.k).sqrt();
        let to_turn = speed * self.m / (force + self.force);
        let to_kink = (y[0] - self.at).abs() / (speed + slow * force / self.m);
        to_turn.max(to_kink).clamp(1e-6 * slow, slow)
    }

    fn sides(&self, t: f64, y: &[f64; 2]) -> [f64; 2] {
        [(y[0] - self.at).signum(), (t - self.onset).signum()]
    }
}

formula! {
    /// A logistic step and a sech² well, whose tails overflow `exp` and `cosh`.
    #[approximate]
    Tails<2> { m, step, depth, at, width }
    H(q; p) = p^2/(2*m) - step/(1 + exp((q - at)/width)) - depth/cosh(q/width)^2;
}

impl Family<2> for Tails {
    fn draw(draw: &mut Draw) -> (Self, [f64; 2], f64) {
        let [step, depth] = [(); 2].map(|()| draw.sign() * draw.scale(0.01, 3.0) * draw.energy());
        let (at, width) = (draw.between(0.5, 3.0), draw.small([1e-3, 1e-2], 0.5));
        let (at, width) = (at * draw.length, width * draw.length);
        let start =
            [-draw.scale(1.0, 10.0) * draw.length, draw.between(0.7, 2.0) * draw.momentum()];
        (Self { m: draw.mass, step, depth, at, width }, start, 40.0)
    }
}

impl Flow<2> for Tails {
    fn rate(&self, _: f64, &[q, p]: &[f64; 2], _: [f64; 2]) -> [f64; 2] {
        let sech_squared = |x: f64| x.cosh().recip().powi(2);
        let edge = self.step / 4.0 * sech_squared((q - self.at) / (2.0 * self.width));
        let well = 2.0 * self.depth * sech_squared(q / self.width) * (q / self.width).tanh();
        [p / self.m, -(edge + well) / self.width]
    }

    fn time_scale(&self, _: f64, &[q, p]: &[f64; 2]) -> f64 {
        let speed = p.abs() / self.m + ((self.step.abs() + self.depth.abs()) / self.m).sqrt();
        q.abs().min((q - self.at).abs()).hypot(self.width) / (2.0 * speed)
    }
}

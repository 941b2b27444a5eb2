//! Test problems, with reference solutions.
//!
//! The references were computed with heyoka 7.13 in quadruple precision, from the `f64` initial
//! states, at two tolerances that agree to 1e-15.

use hamiltonian_core::prelude::*;

/// An initial state at time 0, and some components of the true state at a later time.
#[derive(Clone, Copy, Debug)]
pub struct Reference<const N: usize> {
    /// The initial state.
    pub start: [f64; N],
    /// The later time.
    pub time: f64,
    /// The state then; NaN where it is not known.
    pub end: [f64; N],
}

impl<const N: usize> Reference<N> {
    /// The 2-norm of the error of `state`, over the known components.
    pub fn error(&self, state: &[f64]) -> f64 {
        let known = self.end.iter().zip(state).filter(|(end, _)| !end.is_nan());
        known.map(|(end, value)| (end - value).powi(2)).sum::<f64>().sqrt()
    }

    /// A stepper that has run to the reference time.
    ///
    /// # Errors
    /// If a step fails.
    pub fn run<S: Hamiltonian<N, Scalar = f64>, M: Method>(
        &self,
        system: &S,
        method: M,
        h: f64,
    ) -> Result<Stepper<S, M, N>, Error> {
        let mut stepper = system.stepper_with(method, self.start, h)?;
        stepper.advance_to(self.time)?;
        Ok(stepper)
    }
}

hamiltonian! {
    /// The paper's first problem.
    pub struct CubicPendulum;
    H(q; p) = p^2/2 + q^2/2 - q^3/6;
}

/// [`CubicPendulum`] to t = 10.
pub const CUBIC_10: Reference<2> =
    Reference { start: [0.0, 1.0], time: 10.0, end: [1.3471448632480696, -0.011542437944416716] };
/// [`CubicPendulum`] to t = 100.
pub const CUBIC_100: Reference<2> =
    Reference { time: 100.0, end: [1.2935278062075328, 0.21962583204248018], ..CUBIC_10 };

hamiltonian! {
    /// The paper's second problem, on which symmetric methods drift.
    pub struct Sextic;
    H(q; p) = p^3/3 - p/2 + q^6/30 + q^4/4 - q^3/3 + 1/6;
}

/// [`Sextic`] to t = 250.
pub const SEXTIC_250: Reference<2> =
    Reference { start: [0.2, 0.5], time: 250.0, end: [0.2164387367525358, 0.8974973798077048] };

hamiltonian! {
    /// The paper's third problem.
    #[approximate(nodes = 9)]
    pub struct Kepler;
    H(x, y; px, py) = (px^2 + py^2)/2 - 1/sqrt(x^2 + y^2);
}

/// [`Kepler`] with eccentricity 0.6, to t = 50.
pub const KEPLER_50: Reference<4> = Reference {
    start: [0.4, 0.0, 0.0, 2.0],
    time: 50.0,
    end: [0.220545956874531, -0.4572644452615911, 1.1258845811677145, 1.2930321444341946],
};
/// The same orbit to t = 1,000.
pub const KEPLER_1000: Reference<4> = Reference {
    time: 1000.0,
    end: [-0.6027375799236678, 0.7999970022568482, -0.9983564045512013, -0.00218647255291539],
    ..KEPLER_50
};

/// x py − y px.
pub fn angular_momentum(y: &SVector<f64, 4>) -> f64 {
    y[0] * y[3] - y[1] * y[2]
}

hamiltonian! {
    /// A star in an axisymmetric galaxy.
    pub struct HenonHeiles;
    H(x, y; px, py) = (px^2 + py^2 + x^2 + y^2)/2 + x^2*y - y^3/3;
}

/// A regular orbit of [`HenonHeiles`], to t = 100.
pub const HENON_HEILES_100: Reference<4> = Reference {
    start: [0.0, 0.1, 0.35, 0.1],
    time: 100.0,
    end: [-0.11936702700308495, 0.004285852095513056, -0.05151092897589523, 0.3532577253676624],
};
/// The same orbit to t = 10,000.
pub const HENON_HEILES_10000: Reference<4> = Reference {
    time: 10_000.0,
    end: [0.028954154105116193, -0.06305495594921176, -0.2513374550245811, -0.2716378752518374],
    ..HENON_HEILES_100
};
/// The starts of `count` different regular orbits of [`HenonHeiles`].
pub fn regular_starts(count: u32) -> Vec<[f64; 4]> {
    (0..count).map(|k| [0.0, 0.1, 0.3 + 0.05 * f64::from(k) / f64::from(count), 0.1]).collect()
}

/// The start of a chaotic orbit of [`HenonHeiles`].
pub const CHAOTIC_START: [f64; 4] = [0.0, -0.25, 0.42, 0.0];

hamiltonian! {
    /// A periodic Fermi-Pasta-Ulam-Tsingou chain of 32 sites.
    pub struct Fput;
    const N = 32;
    let spring(d) = d^2/2 + d^4/4;
    H(q[N]; p[N]) = sum(i in 0..N, p[i]^2/2 + spring(q[(i + 1) % N] - q[i]));
}

/// A chain of `N / 2` sites at rest in the shape of one sine wave.
pub fn sine_wave<const N: usize>() -> [f64; N] {
    let sites = N / 2;
    std::array::from_fn(|i| {
        if i < sites { (std::f64::consts::TAU * i as f64 / sites as f64).sin() } else { 0.0 }
    })
}

/// [`Fput`] from a [`sine_wave`] to t = 1,000.
pub fn fput_1000() -> Reference<64> {
    let mut end = [f64::NAN; 64];
    (end[1], end[8]) = (-0.1926879555931874, -0.9458549325318132);
    (end[33], end[40]) = (0.009668410929264779, 0.0599923916060436);
    Reference { start: sine_wave(), time: 1000.0, end }
}

hamiltonian! {
    /// A double pendulum, whose H is not separable.
    #[approximate]
    pub struct DoublePendulum;
    let d = q1 - q2;
    H(q1, q2; p1, p2) = (4*p1^2 + 2*p2^2 - 4*p1*p2*cos(d))/(8*(1 + sin(d)^2)) - 19.62*(cos(q1) + cos(q2));
}

/// [`DoublePendulum`] to t = 5.
pub const DOUBLE_PENDULUM_5: Reference<4> = Reference {
    start: [1.0; 4],
    time: 5.0,
    end: [-0.8966733486008603, -1.0091025771333826, -2.603100682479451, -3.043672997030997],
};

hamiltonian! {
    /// A quartic oscillator with a periodic force.
    #[approximate]
    pub struct Driven;
    H(q; p; t) = p^2/2 + q^4/4 - q*cos(2*t)/2;
}

/// [`Driven`] to t = 20.
pub const DRIVEN_20: Reference<2> =
    Reference { start: [1.0, 0.0], time: 20.0, end: [0.7487128386240428, -0.8953879586983388] };

hamiltonian! {
    /// The harmonic oscillator with ω = 1.
    pub struct Oscillator;
    H(q; p) = (p^2 + q^2)/2;
}

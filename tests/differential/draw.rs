//! The random choices that all families share.

use fastrand::Rng;

/// How a case is run.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Scheme {
    /// `Mk::new()`.
    TwoStep,
    /// `Hbvm::<4>::new()`.
    FixedHbvm,
    /// `Hbvm::<8>::adaptive`.
    AdaptiveHbvm,
    /// `system.adaptive`.
    Untuned,
}

/// Random numbers, and the units, precision and scheme of a case.
pub struct Draw {
    random: Rng,
    pub single: bool,
    pub scheme: Scheme,
    /// A fixed step is to fit the slow motion only, whatever thin or fast features there are.
    pub coarse: bool,
    pub length: f64,
    pub mass: f64,
    /// The slow motion has an angular frequency of about one in this unit.
    pub time: f64,
}

impl Draw {
    pub fn new(seed: u64) -> Self {
        use Scheme::*;
        let mut random = Rng::with_seed(seed);
        let single = random.u8(..4) == 0;
        let schemes = [TwoStep, FixedHbvm, AdaptiveHbvm, Untuned, Untuned];
        let scheme = schemes[usize::from(random.u8(..5))];
        let coarse = random.bool() && matches!(scheme, TwoStep | FixedHbvm);
        // In these ranges every parameter, H and its derivatives are normal numbers.
        let decades = if single { 2.5 } else { 20.0 } * f64::from(random.u8(..4).min(1));
        let [length, mass, time] =
            [(); 3].map(|()| 10f64.powf(decades * (2.0 * random.f64() - 1.0)));
        Self { random, single, scheme, coarse, length, mass, time }
    }

    pub fn adaptive(&self) -> bool {
        matches!(self.scheme, Scheme::AdaptiveHbvm | Scheme::Untuned)
    }

    pub fn chance(&mut self, probability: f64) -> bool {
        self.random.f64() < probability
    }

    pub fn between(&mut self, low: f64, high: f64) -> f64 {
        low + (high - low) * self.random.f64()
    }

    /// Uniform in the logarithm.
    pub fn scale(&mut self, low: f64, high: f64) -> f64 {
        self.between(low.ln(), high.ln()).exp()
    }

    /// A [`scale`](Self::scale) whose least value is the first for `f64` and the second for `f32`.
    pub fn small(&mut self, least: [f64; 2], high: f64) -> f64 {
        self.scale(least[usize::from(self.single)], high)
    }

    pub fn sign(&mut self) -> f64 {
        if self.chance(0.5) { 1.0 } else { -1.0 }
    }

    /// The nearest number of the case's precision.
    pub fn rounded(&self, value: f64) -> f64 {
        if self.single { f64::from(value as f32) } else { value }
    }

    pub fn momentum(&self) -> f64 {
        self.mass * self.length / self.time
    }

    pub fn force(&self) -> f64 {
        self.momentum() / self.time
    }

    pub fn energy(&self) -> f64 {
        self.force() * self.length
    }

    pub fn stiffness(&self) -> f64 {
        self.force() / self.length
    }
}

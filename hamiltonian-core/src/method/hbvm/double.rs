//! Double-double arithmetic at compile time, so that each coefficient is rounded only once.

/// The unevaluated sum of two `f64`.
#[derive(Clone, Copy)]
pub struct Double(pub f64, pub f64);

impl Double {
    pub const fn from(value: f64) -> Self {
        Self(value, 0.0)
    }

    const fn normalised(high: f64, low: f64) -> Self {
        let sum = high + low;
        Self(sum, low - (sum - high))
    }

    pub const fn add(self, other: Self) -> Self {
        let sum = self.0 + other.0;
        let share = sum - self.0;
        Self::normalised(sum, (self.0 - (sum - share)) + (other.0 - share) + self.1 + other.1)
    }

    pub const fn sub(self, other: Self) -> Self {
        self.add(Self(-other.0, -other.1))
    }

    /// Dekker's product.
    pub const fn mul(self, other: Self) -> Self {
        const fn halves(x: f64) -> (f64, f64) {
            let spread = 134_217_729.0 * x;
            let high = spread - (spread - x);
            (high, x - high)
        }
        let (product, (a, b), (c, d)) = (self.0 * other.0, halves(self.0), halves(other.0));
        let error = ((a * c - product) + a * d + b * c) + b * d;
        Self::normalised(product, error + (self.0 * other.1 + self.1 * other.0))
    }

    pub const fn times(self, factor: usize) -> Self {
        self.mul(Self::from(factor as f64))
    }

    pub const fn half(self) -> Self {
        Self(self.0 / 2.0, self.1 / 2.0)
    }

    pub const fn over(self, divisor: usize) -> Self {
        let quotient = self.0 / divisor as f64;
        let remainder = self.sub(Self::from(quotient).times(divisor));
        Self::normalised(quotient, remainder.0 / divisor as f64)
    }
}

//! Constants: exact fractions for as long as they fit, and rounded after that.

use std::ops::{Add, Mul, Neg};

/// The number type of a system.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Scalar {
    F32,
    F64,
}

impl Scalar {
    /// The name of the Rust type.
    pub fn name(self) -> &'static str {
        match self {
            Self::F32 => "f32",
            Self::F64 => "f64",
        }
    }

    /// The smallest normal number.
    pub fn least(self) -> Number {
        Number::nonzero(match self {
            Self::F32 => f32::MIN_POSITIVE.into(),
            Self::F64 => f64::MIN_POSITIVE,
        })
    }

    /// Whether `number` neither overflows nor underflows.
    pub fn holds(self, number: Number) -> bool {
        number == Number::ZERO
            || match self {
                Self::F32 => (number.value() as f32).is_normal(),
                Self::F64 => number.value().is_normal(),
            }
    }
}

/// A constant.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Number {
    /// In lowest terms, with a positive denominator.
    Ratio(i128, i128),
    /// The bits of an `f64`. Zero here is an underflow: a true zero is a `Ratio`.
    Rounded(u64),
}

impl Number {
    pub const ZERO: Self = Self::Ratio(0, 1);
    pub const ONE: Self = Self::Ratio(1, 1);
    pub const UNDEFINED: Self = Self::Rounded(f64::NAN.to_bits());

    /// `numerator / denominator`, for a positive denominator.
    pub fn ratio(numerator: i128, denominator: i128) -> Self {
        let (mut a, mut b) = (numerator.unsigned_abs(), denominator.unsigned_abs());
        while a != 0 {
            (a, b) = (b % a, a);
        }
        Self::Ratio(numerator / b as i128, denominator / b as i128)
    }

    /// A computed value that is known not to be zero. Whole ones, such as √4, count as exact.
    pub fn nonzero(value: f64) -> Self {
        if value != 0.0 && value.fract() == 0.0 && value.abs() < 1e15 {
            Self::Ratio(value as i128, 1)
        } else {
            Self::Rounded(value.to_bits())
        }
    }

    /// A computed value that may well be zero.
    pub fn rounded(value: f64) -> Self {
        if value == 0.0 { Self::ZERO } else { Self::nonzero(value) }
    }

    /// The value of decimal digits with an optional point and exponent.
    pub fn from_decimal(text: &str) -> Self {
        let exact = || {
            let (mantissa, exponent) = text.split_once(['e', 'E']).unwrap_or((text, "0"));
            let (whole, fraction) = mantissa.split_once('.').unwrap_or((mantissa, ""));
            let digits: i128 = format!("{whole}{fraction}").parse().ok()?;
            if digits == 0 {
                return Some(Self::ZERO);
            }
            let shift = exponent.parse::<i32>().ok()?.checked_sub(fraction.len() as i32)?;
            let scale = 10_i128.checked_pow(shift.unsigned_abs())?;
            if shift < 0 {
                Self::checked(Some(digits), Some(scale))
            } else {
                Self::checked(digits.checked_mul(scale), Some(1))
            }
        };
        exact().unwrap_or_else(|| Self::nonzero(text.parse().unwrap_or(f64::NAN)))
    }

    fn checked(numerator: Option<i128>, denominator: Option<i128>) -> Option<Self> {
        Some(Self::ratio(numerator.filter(|&n| n != i128::MIN)?, denominator?))
    }

    /// The nearest `f64`.
    pub fn value(self) -> f64 {
        let (numerator, denominator) = match self {
            Self::Rounded(bits) => return f64::from_bits(bits),
            Self::Ratio(n, d) if n.abs().max(d) < 1 << 53 => return n as f64 / d as f64,
            Self::Ratio(n, d) => (n, d as u128),
        };
        // Long division to 64 bits, with a sticky last bit, so that the only rounding is the cast.
        let magnitude = numerator.unsigned_abs();
        let (mut quotient, mut remainder) = (magnitude / denominator, magnitude % denominator);
        let mut scale = numerator.signum() as f64;
        while quotient < 1 << 64 {
            quotient = 2 * quotient + 2 * remainder / denominator;
            remainder = 2 * remainder % denominator;
            scale /= 2.0;
        }
        (quotient | u128::from(remainder != 0)) as f64 * scale
    }

    /// The value, if it is whole.
    pub fn integer(self) -> Option<i64> {
        match self {
            Self::Ratio(numerator, 1) => numerator.try_into().ok(),
            _ => None,
        }
    }

    /// Whether the value is below zero.
    pub fn is_negative(self) -> bool {
        self.value() < 0.0
    }

    /// Whether it is near 1. Any other coefficient is there to bring a value into range.
    pub fn is_modest(self) -> bool {
        (1e-4..=1e4).contains(&self.value().abs())
    }

    /// The magnitude.
    pub fn abs(self) -> Self {
        if self.is_negative() { -self } else { self }
    }

    /// −1 for a negative value, else 1.
    pub fn sign(self) -> Self {
        if self.is_negative() { -Self::ONE } else { Self::ONE }
    }

    /// `self` to the power `exponent`.
    pub fn pow(self, exponent: Self) -> Self {
        let exact = || {
            let (Self::Ratio(n, d), power) = (self, exponent.integer()?) else { return None };
            let (n, d) = if power < 0 { (d * n.signum(), n.abs()) } else { (n, d) };
            let power = power.unsigned_abs().try_into().ok().filter(|_| d != 0)?;
            Self::checked(n.checked_pow(power), d.checked_pow(power))
        };
        exact().unwrap_or_else(|| {
            let value = match (self.value(), exponent) {
                (base, Self::Ratio(1, 2)) => base.sqrt(),
                (base, Self::Ratio(-1, 1)) => base.recip(),
                (base, _) => base.powf(exponent.value()),
            };
            if self == Self::ZERO { Self::rounded(value) } else { Self::nonzero(value) }
        })
    }
}

impl From<i64> for Number {
    fn from(value: i64) -> Self {
        Self::Ratio(value.into(), 1)
    }
}

impl Neg for Number {
    type Output = Self;
    fn neg(self) -> Self {
        match self {
            Self::Ratio(numerator, denominator) => Self::Ratio(-numerator, denominator),
            Self::Rounded(_) => Self::Rounded((-self.value()).to_bits()),
        }
    }
}

impl Add for Number {
    type Output = Self;
    fn add(self, other: Self) -> Self {
        let exact = || {
            let (Self::Ratio(a, b), Self::Ratio(c, d)) = (self, other) else { return None };
            Self::checked(a.checked_mul(d)?.checked_add(c.checked_mul(b)?), b.checked_mul(d))
        };
        exact().unwrap_or_else(|| Self::rounded(self.value() + other.value()))
    }
}

impl Mul for Number {
    type Output = Self;
    fn mul(self, other: Self) -> Self {
        let exact = match (self, other) {
            (Self::ZERO, _) | (_, Self::ZERO) => Some(Self::ZERO),
            (Self::Ratio(a, b), Self::Ratio(c, d)) => {
                Self::checked(a.checked_mul(c), b.checked_mul(d))
            }
            _ => None,
        };
        exact.unwrap_or_else(|| Self::nonzero(self.value() * other.value()))
    }
}

//! The functions of one argument, apart from powers.

use super::Number;

/// A function of one argument.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Function {
    Exp,
    Ln,
    Sin,
    Cos,
    Tan,
    Asin,
    Acos,
    Atan,
    Sinh,
    Cosh,
    Tanh,
    Abs,
    /// The slope of `abs`. Only derivatives hold it.
    Sign,
    /// The slope of `tanh`. As a function of its own, its derivative never meets 0 × ∞.
    SechSquared,
}

use Function::*;

impl Function {
    /// The functions that a formula may name.
    pub const PUBLIC: [Self; 12] =
        [Exp, Ln, Sin, Cos, Tan, Asin, Acos, Atan, Sinh, Cosh, Tanh, Abs];

    /// The name in a formula and in the core's `Real`.
    pub fn name(self) -> &'static str {
        self.definition().0
    }

    /// Whether the value or the slope is infinite or undefined for some finite argument.
    pub fn is_singular(self) -> bool {
        matches!(self, Ln | Asin | Acos)
    }

    /// The value at a constant.
    pub fn at(self, x: Number) -> Number {
        match self {
            Abs => x.abs(),
            Exp => Number::nonzero(x.value().exp()),
            _ => Number::rounded(self.definition().1(x.value())),
        }
    }

    fn definition(self) -> (&'static str, fn(f64) -> f64) {
        match self {
            Exp => ("exp", f64::exp),
            Ln => ("ln", f64::ln),
            Sin => ("sin", f64::sin),
            Cos => ("cos", f64::cos),
            Tan => ("tan", f64::tan),
            Asin => ("asin", f64::asin),
            Acos => ("acos", f64::acos),
            Atan => ("atan", f64::atan),
            Sinh => ("sinh", f64::sinh),
            Cosh => ("cosh", f64::cosh),
            Tanh => ("tanh", f64::tanh),
            Abs => ("abs", f64::abs),
            Sign => ("sign", |x| if x == 0.0 { 0.0 } else { x.signum() }),
            SechSquared => ("sech²", |x| x.cosh().powi(-2)),
        }
    }
}

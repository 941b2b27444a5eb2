//! The functions of one argument, apart from powers. One row of the table defines each.

use std::f64::consts::{FRAC_2_SQRT_PI, LOG2_E, LOG10_E};

use super::{Graph, Id, Number};

/// What the argument of an operation tells a stepper: the methods of the core's `Watcher`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub enum Feature {
    Pole,
    Phase,
    Exponent,
    Switch,
    Stair,
}

/// How f(−x) follows from f(x).
#[derive(Clone, Copy)]
pub enum Parity {
    Even,
    Odd,
    Neither,
}

/// All that the macro knows about a function.
struct Definition {
    name: &'static str,
    value: fn(f64) -> f64,
    parity: Parity,
    /// The derivative, from the argument and the value.
    slope: fn(&mut Graph, Id, Id) -> Id,
    /// What a stepper has to watch, from the argument.
    features: fn(&mut Graph, Id) -> Vec<(Feature, Id)>,
}

macro_rules! functions {
    ($([$group:ident] $($function:ident: $name:literal, $value:expr, $parity:ident,
        $slope:expr, $features:expr;)*)*) => {
        /// A function of one argument.
        #[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
        pub enum Function { $($($function,)*)* }

        impl Function {
            $(pub const $group: [Self; [$($name),*].len()] = [$($function),*];)*

            fn definition(self) -> Definition {
                match self {$($($function => Definition {
                    name: $name,
                    value: $value,
                    parity: Parity::$parity,
                    slope: $slope,
                    features: $features,
                },)*)*}
            }
        }
    };
}

use Feature::*;
use Function::*;

// A formula may name the `PUBLIC` functions. Only rewriting and differentiation make the others.
functions! {
    [PUBLIC]
    Exp: "exp", f64::exp, Neither, |_, _, f| f, exponent;
    Ln: "ln", f64::ln, Neither, |g, x, _| g.half_power(x, -2), pole;
    Sin: "sin", f64::sin, Odd, |g, x, _| g.call(Cos, x), phase;
    Cos: "cos", f64::cos, Even, |g, x, _| times(g, -1.0, |g| g.call(Sin, x)), phase;
    Tan: "tan", f64::tan, Odd, |g, _, f| one_plus_square(g, f),
        |g, x| vec![(Phase, x), (Pole, g.call(Cos, x))];
    Asin: "asin", f64::asin, Odd, |g, x, _| power(g, one_less_square, x, -1), poles_at_one;
    Acos: "acos", f64::acos, Neither,
        |g, x, _| times(g, -1.0, |g| power(g, one_less_square, x, -1)), poles_at_one;
    Atan: "atan", f64::atan, Odd, |g, x, _| power(g, one_plus_square, x, -2), poles_at_i;
    Sinh: "sinh", f64::sinh, Odd, |g, x, _| g.call(Cosh, x), exponent;
    Cosh: "cosh", f64::cosh, Even, |g, x, _| g.call(Sinh, x), exponent;
    Tanh: "tanh", f64::tanh, Odd, |g, x, _| power(g, |g, x| g.call(Sech, x), x, 4), exponent;
    Abs: "abs", f64::abs, Even, |g, x, _| g.call(Sign, x), |_, x| vec![(Switch, x)];
    Cbrt: "cbrt", f64::cbrt, Odd, |g, _, f| times(g, 1.0 / 3.0, |g| g.half_power(f, -4)), pole;
    Ln1p: "ln_1p", f64::ln_1p, Neither, |g, x, _| power(g, one_plus, x, -2),
        |g, x| vec![(Pole, one_plus(g, x))];
    ExpM1: "exp_m1", f64::exp_m1, Neither, |g, x, _| g.call(Exp, x), exponent;
    Log2: "log2", f64::log2, Neither, |g, x, _| times(g, LOG2_E, |g| g.half_power(x, -2)), pole;
    Log10: "log10", f64::log10, Neither, |g, x, _| times(g, LOG10_E, |g| g.half_power(x, -2)), pole;
    Asinh: "asinh", libm::asinh, Odd, |g, x, _| power(g, |g, x| g.hypot(Id::ONE, x), x, -2),
        poles_at_i;
    Acosh: "acosh", libm::acosh, Neither, |g, x, _| acosh_slope(g, x), poles_at_one;
    Atanh: "atanh", libm::atanh, Odd, |g, x, _| power(g, one_less_square, x, -2), poles_at_one;
    Erf: "erf", libm::erf, Odd, |g, x, _| times(g, FRAC_2_SQRT_PI, |g| bell(g, x)), exponent;
    Erfc: "erfc", libm::erfc, Neither, |g, x, _| times(g, -FRAC_2_SQRT_PI, |g| bell(g, x)), exponent;
    Floor: "floor", f64::floor, Neither, |_, _, _| Id::ZERO, |_, x| vec![(Stair, x)];
    Round: "round", f64::round, Odd, |_, _, _| Id::ZERO, |g, x| vec![(Stair, plus_half(g, x))];

    [INTERNAL]
    Sign: "sign", |x| if x == 0.0 { 0.0 } else { x.signum() }, Odd, |_, _, _| Id::ZERO,
        |_, x| vec![(Switch, x)];
    Sech: "sech", |x| x.cosh().recip(), Even,
        |g, x, f| times(g, -1.0, |g| product(g, f, Tanh, x)), exponent;
    LnCosh: "ln_cosh", |x| x.cosh().ln(), Even, |g, x, _| g.call(Tanh, x), exponent;
    Logistic: "logistic", |x| (1.0 + (-x).exp()).recip(), Neither,
        |g, x, f| { let x = g.negate(x); product(g, f, Logistic, x) }, exponent;
    Softplus: "softplus", |x| x.exp().ln_1p(), Neither, |g, x, _| g.call(Logistic, x), exponent;
}

impl Function {
    /// The name in a formula and in the core's `Real`.
    pub fn name(self) -> &'static str {
        self.definition().name
    }

    /// Whether the first release has it, so that no formula can mean anything else by its name.
    pub fn is_released(self) -> bool {
        self as usize <= Abs as usize
    }

    /// Whether the value or the slope is infinite or undefined for some finite argument.
    pub fn is_singular(self) -> bool {
        let value = self.definition().value;
        self == Cbrt || [-2.0, 0.0, 2.0].into_iter().any(|x| !value(x).is_finite())
    }

    /// How f(−x) follows from f(x).
    pub fn parity(self) -> Parity {
        self.definition().parity
    }

    /// The value at a constant.
    pub fn at(self, x: Number) -> Number {
        match self {
            Abs => x.abs(),
            Exp => Number::nonzero(x.value().exp()),
            _ => Number::rounded((self.definition().value)(x.value())),
        }
    }

    /// The value at `x`.
    pub fn value(self, x: f64) -> f64 {
        (self.definition().value)(x)
    }

    /// The derivative at `x`, where the function has `value`.
    pub fn slope(self, graph: &mut Graph, x: Id, value: Id) -> Id {
        (self.definition().slope)(graph, x, value)
    }

    /// What a stepper has to watch where the function is applied to `x`.
    pub fn features(self, graph: &mut Graph, x: Id) -> Vec<(Feature, Id)> {
        (self.definition().features)(graph, x)
    }
}

fn times(graph: &mut Graph, factor: f64, value: impl FnOnce(&mut Graph) -> Id) -> Id {
    let value = value(graph);
    graph.scale(Number::nonzero(factor), value)
}

/// `base(x)^(halves / 2)`
fn power(graph: &mut Graph, base: fn(&mut Graph, Id) -> Id, x: Id, halves: i64) -> Id {
    let base = base(graph, x);
    graph.half_power(base, halves)
}

/// `factor * function(x)`
fn product(graph: &mut Graph, factor: Id, function: Function, x: Id) -> Id {
    let value = graph.call(function, x);
    graph.multiply(factor, value)
}

fn one_plus(graph: &mut Graph, x: Id) -> Id {
    graph.add(Id::ONE, x)
}

fn plus_half(graph: &mut Graph, x: Id) -> Id {
    let half = graph.constant(Number::ratio(1, 2));
    graph.add(x, half)
}

fn one_plus_square(graph: &mut Graph, x: Id) -> Id {
    let square = graph.half_power(x, 4);
    graph.add(Id::ONE, square)
}

/// (1 − x)(1 + x), whose factors keep their accuracy near |x| = 1.
fn one_less_square(graph: &mut Graph, x: Id) -> Id {
    let (below, above) = (graph.subtract(Id::ONE, x), one_plus(graph, x));
    graph.multiply(below, above)
}

/// 1/(√(x − 1) √(x + 1)), which forms no x².
fn acosh_slope(graph: &mut Graph, x: Id) -> Id {
    let below = power(graph, |graph, x| graph.subtract(x, Id::ONE), x, -1);
    let above = power(graph, one_plus, x, -1);
    graph.multiply(below, above)
}

/// exp(−x²)
fn bell(graph: &mut Graph, x: Id) -> Id {
    let exponent = times(graph, -1.0, |graph| graph.half_power(x, 4));
    graph.call(Exp, exponent)
}

fn pole(_: &mut Graph, x: Id) -> Vec<(Feature, Id)> {
    vec![(Pole, x)]
}

fn phase(_: &mut Graph, x: Id) -> Vec<(Feature, Id)> {
    vec![(Phase, x)]
}

fn exponent(_: &mut Graph, x: Id) -> Vec<(Feature, Id)> {
    vec![(Exponent, x)]
}

fn poles_at_one(graph: &mut Graph, x: Id) -> Vec<(Feature, Id)> {
    vec![(Pole, one_less_square(graph, x))]
}

fn poles_at_i(graph: &mut Graph, x: Id) -> Vec<(Feature, Id)> {
    vec![(Pole, one_plus_square(graph, x))]
}

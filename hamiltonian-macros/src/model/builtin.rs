//! The names that every formula knows.

use crate::graph::Function;

/// The spellings of π. A formula's own names take precedence.
pub const PI: [&str; 2] = ["pi", "π"];

/// A function that a formula may call without defining it.
#[derive(Clone, Copy)]
pub enum Builtin {
    Unary(Function),
    Sqrt,
    Atan2,
    Hypot,
    Min,
    Max,
    Clamp,
    Dot,
    Cross,
    Norm,
    Len,
    Spline,
    Rate,
    Effort,
}

use Builtin::*;

impl Builtin {
    /// Each function with its name.
    pub fn all() -> impl Iterator<Item = (&'static str, Self)> {
        let unary = Function::PUBLIC.map(|function| (function.name(), Unary(function)));
        [("sqrt", Sqrt)].into_iter().chain(unary).chain([
            ("atan2", Atan2),
            ("hypot", Hypot),
            ("min", Min),
            ("max", Max),
            ("clamp", Clamp),
            ("dot", Dot),
            ("cross", Cross),
            ("norm", Norm),
            ("len", Len),
            ("spline", Spline),
            ("rate", Rate),
            ("effort", Effort),
        ])
    }

    /// The function called `name`.
    pub fn named(name: &str) -> Option<Self> {
        Self::all().find(|&(known, _)| known == name).map(|(_, builtin)| builtin)
    }

    /// The number of arguments.
    pub fn arity(self) -> usize {
        match self {
            Unary(_) | Sqrt | Norm | Len | Rate | Effort => 1,
            Atan2 | Hypot | Min | Max | Dot | Cross => 2,
            Clamp | Spline => 3,
        }
    }
}

/// Whether no formula may define a function `name`. Only the words of the first release are
/// reserved: a later one gives way to the formula's own.
pub fn is_reserved(name: &str) -> bool {
    match Builtin::named(name) {
        Some(Unary(function)) => function.is_released(),
        Some(builtin) => matches!(builtin, Sqrt | Atan2),
        None => name == "sum",
    }
}

/// What to write for a function that other languages have.
pub fn replacement(name: &str) -> Option<&'static str> {
    Some(match name {
        "log" => "ln(x)",
        "log1p" => "ln_1p(x)",
        "expm1" => "exp_m1(x)",
        "pow" | "powi" | "powf" => "x^y",
        "recip" => "1/x",
        "ceil" => "-floor(-x)",
        "rem_euclid" | "fmod" => "x % y",
        "norm_squared" => "norm(x)^2",
        _ => return None,
    })
}

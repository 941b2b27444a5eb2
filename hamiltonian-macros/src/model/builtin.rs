//! The names that every formula knows.

use crate::graph::Function;

/// The spellings of π. A formula's own names take precedence.
pub const PI: [&str; 2] = ["pi", "π"];

/// A function that a formula may call without defining it.
#[derive(Clone, Copy)]
pub enum Builtin {
    Sqrt,
    Atan2,
    Unary(Function),
}

impl Builtin {
    /// Each function with its name.
    pub fn all() -> impl Iterator<Item = (&'static str, Self)> {
        let unary = Function::PUBLIC.map(|function| (function.name(), Self::Unary(function)));
        [("sqrt", Self::Sqrt)].into_iter().chain(unary).chain([("atan2", Self::Atan2)])
    }

    /// The function called `name`.
    pub fn named(name: &str) -> Option<Self> {
        Self::all().find(|&(known, _)| known == name).map(|(_, builtin)| builtin)
    }

    /// The number of arguments.
    pub fn arity(self) -> usize {
        if matches!(self, Self::Atan2) { 2 } else { 1 }
    }
}

/// What to write for a function that other languages have.
pub fn replacement(name: &str) -> Option<&'static str> {
    Some(match name {
        "log" => "ln(x)",
        "log10" => "ln(x)/ln(10)",
        "log2" => "ln(x)/ln(2)",
        "pow" | "powi" | "powf" => "x^y",
        "cbrt" => "x^(1/3)",
        "recip" => "1/x",
        "hypot" => "sqrt(x^2 + y^2)",
        _ => return None,
    })
}

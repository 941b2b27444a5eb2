//! A hash of what a formula says. Stored checkpoints hold it, so it must never change.
//!
//! It covers the syntax tree in postfix order, where layout, brackets and the optimiser leave no trace.

use crate::graph::Scalar;
use crate::model::Symbols;
use crate::syntax::{Expr, Formula, Kind};

/// FNV-1a of the definitions, the names and sizes, the scalar type and the node count.
pub fn fingerprint(formula: &Formula, symbols: &Symbols, scalar: Scalar, nodes: usize) -> u64 {
    let mut hash = Fnv(0xcbf2_9ce4_8422_2325);
    hash.word(format_args!("{} {nodes}", scalar.name()));
    for layout in [&symbols.parameters, &symbols.state] {
        for quantity in &layout.0 {
            hash.word(&quantity.name);
            quantity.length.iter().for_each(|length| hash.word(format_args!("[{length}]")));
        }
        hash.word(';');
    }
    symbols.time.iter().for_each(|time| hash.word(time));
    for definition in &formula.definitions {
        hash.word(format_args!("; {}", definition.name));
        definition.arguments.iter().flatten().for_each(|argument| hash.word(argument));
        hash.word('=');
        hash.expression(&definition.body);
    }
    hash.word(';');
    hash.expression(&formula.energy);
    hash.0
}

struct Fnv(u64);

impl Fnv {
    fn word(&mut self, word: impl std::fmt::Display) {
        for byte in format!("{word} ").bytes() {
            self.0 = (self.0 ^ u64::from(byte)).wrapping_mul(0x0100_0000_01b3);
        }
    }

    fn expression(&mut self, expr: &Expr) {
        match &expr.kind {
            Kind::Number(number) => self.word(format_args!("#{:x}", number.value().to_bits())),
            Kind::Name(name) => self.word(name),
            Kind::Element(name, index) => self.operation([&**index], format_args!("{name}[]")),
            Kind::Call(name, arguments) => self.operation(arguments, format_args!("{name}()")),
            Kind::Negative(operand) => self.operation([&**operand], '~'),
            Kind::Power(base, exponent) => self.operation([&**base, exponent], '^'),
            Kind::Chain(first, rest) => {
                self.expression(first);
                rest.iter()
                    .for_each(|(operator, operand)| self.operation([operand], operator.symbol()));
            }
            Kind::Sum(sum) => {
                let range = if sum.inclusive { "..=" } else { ".." };
                self.operation(
                    [&sum.start, &sum.end, &sum.term],
                    format_args!("{}{range}", sum.index),
                );
            }
        }
    }

    fn operation<'a>(
        &mut self,
        operands: impl IntoIterator<Item = &'a Expr>,
        name: impl std::fmt::Display,
    ) {
        operands.into_iter().for_each(|operand| self.expression(operand));
        self.word(name);
    }
}

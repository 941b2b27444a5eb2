//! A hash of what a formula says. Stored checkpoints hold it, so it must never change.
//!
//! It covers the syntax tree in postfix order, where layout, brackets and the optimiser leave no trace.

use crate::analysis::Guarantee;
use crate::model::Symbols;
use crate::quadrature::Rule;
use crate::syntax::{Condition, Counting, Expr, Formula, Kind, Settings, Statement};

/// FNV-1a of the definitions and statements, the names and sizes, the scalar type and the rule.
pub fn fingerprint(
    formula: &Formula,
    settings: &Settings,
    symbols: &Symbols,
    guarantee: &Guarantee,
) -> u64 {
    let mut hash = Fnv(0xcbf2_9ce4_8422_2325);
    hash.word(format_args!("{} {}", settings.scalar.name(), guarantee.nodes));
    if guarantee.rule != Rule::Lobatto {
        hash.word(guarantee.rule.name());
    }
    if settings.lagrangian {
        hash.word("lagrangian");
    }
    for layout in [&symbols.parameters, &symbols.state] {
        for quantity in layout.0.iter().filter(|quantity| quantity.namesake().is_none()) {
            hash.word(&quantity.name);
            if quantity.integer {
                hash.word(":usize");
            }
            for extent in &quantity.extents {
                match extent.constant() {
                    Some(length) => hash.word(format_args!("[{length}]")),
                    None => hash.word("[]"),
                }
            }
        }
        hash.word(';');
    }
    for (variable, declared) in symbols.state.0.iter().zip(formula.variables()) {
        if variable.size().constant().is_none() {
            declared.lengths.iter().flatten().for_each(|length| hash.expression(length));
        }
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
    if !formula.statements.is_empty() {
        hash.word(format_args!("; {}", formula.momenta.len()));
        formula.statements.iter().for_each(|statement| hash.statement(statement));
    }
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
            Kind::Element(array, index) => match &array.kind {
                Kind::Name(name) => self.operation([&**index], format_args!("{name}[]")),
                _ => self.operation([&**array, index], "[]"),
            },
            Kind::Vector(items) => self.operation(items, format_args!("[;{}]", items.len())),
            Kind::Call(name, arguments) => self.operation(arguments, format_args!("{name}()")),
            Kind::Negative(operand) => self.operation([&**operand], '~'),
            Kind::Power(base, exponent) => self.operation([&**base, exponent], '^'),
            Kind::Chain(first, rest) => {
                self.expression(first);
                rest.iter()
                    .for_each(|(operator, operand)| self.operation([operand], operator.symbol()));
            }
            Kind::Sum(counting, term) => self.counting(counting, Some(term)),
            Kind::If(condition, branches) => {
                self.condition(condition);
                self.operation(&**branches, "if");
            }
        }
    }

    fn counting(&mut self, counting: &Counting, term: Option<&Expr>) {
        let Counting { index, start, end, inclusive } = counting;
        let range = if *inclusive { "..=" } else { ".." };
        self.operation([start, end].into_iter().chain(term), format_args!("{index}{range}"));
    }

    fn condition(&mut self, condition: &Condition) {
        match condition {
            Condition::Compare(relation, sides) => self.operation(sides, relation.symbol()),
            Condition::Not(inner) => {
                self.condition(inner);
                self.word('!');
            }
            Condition::All(parts) | Condition::Any(parts) => {
                parts.iter().for_each(|part| self.condition(part));
                let symbol = if matches!(condition, Condition::All(_)) { "&&" } else { "||" };
                self.word(format_args!("{symbol}{}", parts.len()));
            }
        }
    }

    fn statement(&mut self, statement: &Statement) {
        match statement {
            Statement::Force(target, value) => self.operation([target, value], "force;"),
            Statement::Source(target, value) => self.operation([target, value], "source;"),
            Statement::Bracket([a, b], value) => self.operation([a, b, value], "bracket;"),
            Statement::Constraint(sides) => self.operation(sides, "constraint;"),
            Statement::Invariant(value) => self.operation([value], "invariant;"),
            Statement::For(counting, body) => {
                self.counting(counting, None);
                body.iter().for_each(|statement| self.statement(statement));
                self.word('}');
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

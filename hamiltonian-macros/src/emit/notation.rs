//! The gradient in the notation of formulas, for people to read.

use crate::calculus::{Block, Target};
use crate::graph::{Atom, Component, Id, Index, Node, Number, Range};
use crate::system::System;

/// The most nodes that are written on one line.
const LINE_NODES: usize = 120;
/// The most lines that are written.
const LINES: usize = 40;

/// How tightly an expression holds together.
#[derive(Clone, Copy, PartialEq, PartialOrd)]
enum Binding {
    Sum,
    Product,
    Power,
    Atom,
}

/// One line for each term of the gradient.
pub fn derivatives(system: &System) -> Vec<String> {
    let mut lines = Vec::new();
    Notation { system, remaining: 0 }.block(&system.derivatives, "", &mut lines);
    if lines.len() > LINES {
        lines.truncate(LINES);
        lines.push("…".into());
    }
    lines
}

struct Notation<'a> {
    system: &'a System,
    /// Nodes left for this line. Written out, a graph can be exponentially long.
    remaining: usize,
}

impl Notation<'_> {
    fn block(&mut self, block: &Block, indent: &str, lines: &mut Vec<String>) {
        let symbols = &self.system.symbols;
        let sign = if self.system.derivatives.loops.is_empty() { "=" } else { "+=" };
        for (target, &value) in block.terms.iter().take(LINES + 1) {
            let variable = match target {
                Target::Component(component) => self.component(component),
                _ => symbols.time.iter().map(ToString::to_string).collect(),
            };
            self.remaining = LINE_NODES;
            let value =
                self.operand(value, Binding::Sum).unwrap_or_else(|| "(too long to show)".into());
            lines.push(format!("{indent}∂H/∂{variable} {sign} {value}"));
        }
        for (bounds, body) in &block.loops {
            lines.push(format!("{indent}for {}:", range(bounds)));
            self.block(body, &format!("{indent}    "), lines);
        }
    }

    fn operand(&mut self, id: Id, needed: Binding) -> Option<String> {
        self.remaining = self.remaining.checked_sub(1)?;
        let (text, binding) = self.expression(id)?;
        Some(if binding < needed { format!("({text})") } else { text })
    }

    fn expression(&mut self, id: Id) -> Option<(String, Binding)> {
        use Binding::*;
        let System { graph, symbols, .. } = self.system;
        Some(match graph[id] {
            Node::Constant(value) => {
                (number(value), if value.integer() >= Some(0) { Atom } else { Product })
            }
            Node::State(ref component) => (self.component(component), Atom),
            Node::Time => (symbols.time.as_ref()?.to_string(), Atom),
            Node::Parameter(place, ref at) => {
                let parameter = &symbols.parameters.0[place];
                let subscript =
                    parameter.length.map_or(String::new(), |_| format!("[{}]", index(at)));
                (format!("{}{subscript}", parameter.name), Atom)
            }
            Node::Whole(ref value) => (index(value), Sum),
            Node::Scale(factor, a) if factor == -Number::ONE => {
                (format!("-{}", self.operand(a, Product)?), Product)
            }
            Node::Scale(factor, a) => {
                (format!("{}*{}", number(factor), self.operand(a, Product)?), Product)
            }
            Node::Add(a, b) => (plus(&self.operand(a, Sum)?, &self.operand(b, Sum)?), Sum),
            Node::Multiply(a, b) => {
                (format!("{}*{}", self.operand(a, Product)?, self.operand(b, Product)?), Product)
            }
            Node::HalfPower(a, 1) => (format!("sqrt({})", self.operand(a, Sum)?), Atom),
            Node::HalfPower(a, halves) if halves % 2 == 0 => {
                (format!("{}^{}", self.operand(a, Atom)?, halves / 2), Power)
            }
            Node::HalfPower(a, halves) => {
                (format!("{}^({halves}/2)", self.operand(a, Atom)?), Power)
            }
            Node::Power(a, b) => {
                (format!("{}^{}", self.operand(a, Atom)?, self.operand(b, Atom)?), Power)
            }
            Node::Call(function, a) => {
                (format!("{}({})", function.name(), self.operand(a, Sum)?), Atom)
            }
            Node::Atan2(y, x) => {
                (format!("atan2({}, {})", self.operand(y, Sum)?, self.operand(x, Sum)?), Atom)
            }
            Node::Sum(ref bounds, term) => {
                (format!("sum({}, {})", range(bounds), self.operand(term, Sum)?), Atom)
            }
            Node::Hypot(a, b) => {
                (format!("hypot({}, {})", self.operand(a, Sum)?, self.operand(b, Sum)?), Atom)
            }
            Node::Pick(condition, yes, no) => {
                let [condition, yes, no] = [condition, yes, no].map(|id| self.operand(id, Sum));
                (format!("if {} > 0 {{ {} }} else {{ {} }}", condition?, yes?, no?), Product)
            }
            Node::Spline(spline, order, x) => {
                let [knots, values] =
                    [spline.knots, spline.values].map(|number| &symbols.parameters.0[number].name);
                let primes = "′".repeat(order.into());
                (format!("spline{primes}({knots}, {values}, {})", self.operand(x, Sum)?), Atom)
            }
            _ => return None,
        })
    }

    fn component(&self, component: &Component) -> String {
        let state = &self.system.symbols.state;
        let variable = &state.0[component.variable];
        let element = component.index.shifted(-(state.start(component.variable) as i64));
        let subscript = variable.length.map_or(String::new(), |_| format!("[{}]", index(&element)));
        format!("{}{subscript}", variable.name)
    }
}

fn plus(a: &str, b: &str) -> String {
    b.strip_prefix('-').map_or_else(|| format!("{a} + {b}"), |b| format!("{a} - {b}"))
}

fn number(number: Number) -> String {
    match number {
        Number::Ratio(numerator, 1) if numerator.abs() < 1_000_000 => numerator.to_string(),
        Number::Ratio(numerator, denominator @ 2..1000) => format!("{numerator}/{denominator}"),
        _ => format!("{:?}", number.value()),
    }
}

fn counter(level: usize) -> String {
    ["i", "j", "k", "l"].get(level).map_or_else(|| format!("i{level}"), |&name| name.into())
}

fn range(range: &Range) -> String {
    format!("{} in {}..{}", counter(range.counter.level), index(&range.start), index(&range.end))
}

fn index(value: &Index) -> String {
    let terms = value.terms.iter().map(|(atom, multiple)| {
        let atom = match atom {
            Atom::Counter(own) => counter(own.level),
            Atom::Remainder(a, divisor) => format!("(({}) % {divisor})", index(a)),
            Atom::Quotient(a, divisor) => format!("floor(({})/{divisor})", index(a)),
            Atom::Product(a, b) => format!("({})*({})", index(a), index(b)),
            Atom::Anchor(_) => "0".into(),
        };
        match multiple {
            1 => atom,
            -1 => format!("-{atom}"),
            _ => format!("{multiple}*{atom}"),
        }
    });
    let offset = (value.offset != 0).then(|| value.offset.to_string());
    terms.chain(offset).reduce(|a, b| plus(&a, &b)).unwrap_or_else(|| "0".into())
}

//! The gradient in the notation of formulas, for people to read.

use std::collections::BTreeSet;

use crate::calculus::{Block, Target};
use crate::graph::{Atom, Component, Id, Index, Node, Number, Range};
use crate::layout::Array;
use crate::system::System;

/// The most nodes that are written on one line.
const LINE_NODES: usize = 120;
/// The most nodes that are written in an error.
const TERM_NODES: usize = 20;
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

/// A term of parameters as a user would write it, or the fields in it if it is long.
pub fn describe(system: &System, term: Id) -> String {
    Notation { system, remaining: TERM_NODES }.operand(term, Binding::Sum).unwrap_or_else(|| {
        let nodes = system.graph.reachable(&[term], |_| true);
        let names = nodes.into_iter().filter_map(|id| match system.graph[id] {
            Node::Parameter(number, _) => Some(&*system.places.fields[number].name.text),
            _ => None,
        });
        Vec::from_iter(BTreeSet::from_iter(names)).join(", ")
    })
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
            lines.push(format!("{indent}for {}:", range(self.system, bounds)));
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
        let System { graph, symbols, places, .. } = self.system;
        Some(match graph[id] {
            Node::Constant(value) => {
                (number(value), if value.integer() >= Some(0) { Atom } else { Product })
            }
            Node::State(ref component) => (self.component(component), Atom),
            Node::Time => (symbols.time.as_ref()?.to_string(), Atom),
            Node::Parameter(number, ref at) => (self.element(&places.fields[number], at), Atom),
            Node::Whole(ref value) => (index(self.system, value), Sum),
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
                (format!("sum({}, {})", range(self.system, bounds), self.operand(term, Sum)?), Atom)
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
                    [spline.knots, spline.values].map(|number| &places.fields[number].name);
                let primes = "′".repeat(order.into());
                (format!("spline{primes}({knots}, {values}, {})", self.operand(x, Sum)?), Atom)
            }
            _ => return None,
        })
    }

    fn component(&self, component: &Component) -> String {
        let variable = &self.system.places.variables[component.variable];
        self.element(variable, &component.index.plus(-1, &variable.start))
    }

    /// An array of vectors is shown as one row.
    fn element(&self, array: &Array, at: &Index) -> String {
        match array.extents.len() {
            0 => array.name.to_string(),
            _ => format!("{}[{}]", array.name, index(self.system, at)),
        }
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

fn range(system: &System, range: &Range) -> String {
    let [start, end] = [&range.start, &range.end].map(|bound| index(system, bound));
    format!("{} in {start}..{end}", counter(range.counter.level))
}

/// `value` in the notation of formulas.
pub fn index(system: &System, value: &Index) -> String {
    let (index, fields) = (|value| index(system, value), &system.places.fields);
    let terms = value.terms.iter().map(|(atom, multiple)| {
        let atom = match atom {
            Atom::Counter(own) => counter(own.level),
            Atom::Remainder(a, b) => format!("(({}) % ({}))", index(a), index(b)),
            Atom::Quotient(a, b) => format!("floor(({})/({}))", index(a), index(b)),
            Atom::Size(field) if fields[*field].grows() => format!("{}.len()", fields[*field].name),
            Atom::Size(field) => fields[*field].name.to_string(),
            Atom::Entry(field, at) => format!("{}[{}]", fields[*field].name, index(at)),
            Atom::Positive(a) => format!("max({}, 0)", index(a)),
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

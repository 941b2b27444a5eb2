//! Nodes as Rust expressions, with signs folded and products fused into additions.

use std::collections::HashSet;

use proc_macro2::{Ident, Literal, TokenStream};
use quote::{ToTokens, format_ident, quote};

use super::index::{element, position, signed};
use crate::graph::{Graph, Id, Node, Samples};
use crate::system::System;

/// Where a kernel finds the parameters.
#[derive(Clone, Copy)]
pub enum Source {
    Table,
    Fields,
}

/// A node, and whether it is wanted negated.
type Signed = (Id, bool);

/// Writes expressions. Each is a single operand, in parentheses if need be.
pub struct Writer<'a> {
    pub graph: &'a Graph,
    pub system: &'a System,
    pub source: Source,
    /// The nodes that have a name in the current scope.
    pub named: HashSet<Id>,
    /// Whether the output starts as zero and is only added to.
    pub adding: bool,
}

/// The local that holds `id`.
pub fn name(id: Id) -> Ident {
    format_ident!("__x{}", id.number())
}

/// The bits of `value`. Clippy would fault the user for digits that look like π.
pub fn bits(value: f64) -> Literal {
    Literal::u64_unsuffixed(value.to_bits())
}

/// The local that holds the numbers of a field.
pub fn field(number: usize) -> Ident {
    format_ident!("__field{number}")
}

impl Writer<'_> {
    /// The value of `id`.
    pub fn value(&self, id: Id) -> TokenStream {
        self.signed((id, false))
    }

    fn normal(&self, (id, negate): Signed) -> Signed {
        let (id, negative) = self.graph.unsigned(id);
        (id, negative != negate)
    }

    /// The operation of `id`, if it is to be written in place.
    fn inline(&self, id: Id) -> Option<&Node> {
        (!self.named.contains(&id)).then(|| &self.graph[id])
    }

    /// The value of `term`.
    pub fn signed(&self, term: Signed) -> TokenStream {
        let (id, negate) = self.normal(term);
        let positive = match self.inline(id) {
            Some(&Node::Constant(number)) => {
                let bits = bits(if negate { -number } else { number }.value());
                return quote!(__number::<__A>(#bits));
            }
            Some(&Node::Add(a, b)) => {
                return self.sum(self.normal((a, negate)), self.normal((b, negate)));
            }
            Some(&Node::Multiply(a, b)) => {
                let [a, b] = self.factors(a, b, negate);
                return quote!((#a * #b));
            }
            Some(&Node::Divide(a, b)) => {
                let [a, b] = self.factors(a, b, negate);
                return quote!((#a / #b));
            }
            Some(node) => self.unsigned(node),
            None => name(id).into_token_stream(),
        };
        if negate { quote!((-#positive)) } else { positive }
    }

    fn unsigned(&self, node: &Node) -> TokenStream {
        let call = |function: &str| {
            let function = format_ident!("{function}");
            let operands = node.operands().map(|operand| self.value(operand));
            quote!(__Real::#function(#(#operands),*))
        };
        match node {
            Node::State(component) => element(quote!(__y), &component.index),
            Node::Direction(component) => element(quote!(__v), &component.index),
            Node::Time => quote!(__t),
            Node::Hoisted(index) => {
                let constant = element(quote!(__c), index);
                quote!(__A::lift(#constant))
            }
            &Node::Parameter(number, ref index) => match self.source {
                Source::Table => {
                    let start = &self.system.places.fields[number].start;
                    self.unsigned(&Node::Hoisted(index.plus(1, start)))
                }
                Source::Fields => element(field(number).into_token_stream(), index),
            },
            Node::Whole(index) => {
                let index = signed(index);
                quote!(__whole::<__A>(#index))
            }
            Node::HalfPower(_, 1) => call("sqrt"),
            Node::Power(..) => call("powf"),
            Node::Atan2(..) => call("atan2"),
            Node::Hypot(..) => call("hypot"),
            Node::Pick(..) => call("pick"),
            &Node::Locate(knots, x) => {
                let (knots, x) = (self.samples(Samples::Parameter(knots)), self.value(x));
                quote!(__A::locate(#knots, #x))
            }
            &Node::Gather(samples, at) => {
                let (samples, at) = (self.samples(samples), self.value(at));
                quote!(__A::gather(#samples, #at))
            }
            Node::Call(function, _) => call(function.name()),
            _ => unreachable!("powers are expanded and sums are named"),
        }
    }

    fn samples(&self, samples: Samples) -> TokenStream {
        let fields = &self.system.places.fields;
        let (start, like) = match samples {
            Samples::Parameter(number) => (&fields[number].start, number),
            Samples::Slopes(spline) => (&self.system.table.slopes[&spline], spline.knots),
        };
        let (start, length) = (position(start), position(&fields[like].size()));
        quote!(__part(__c, #start, #length))
    }

    /// The operands of a product or a quotient, with any sign on one that takes it for nothing.
    fn factors(&self, a: Id, b: Id, negate: bool) -> [TokenStream; 2] {
        let (a, negate) = self.normal((a, negate));
        let (b, negate) = self.normal((b, negate));
        match (negate, self.absorbs_sign(a), self.absorbs_sign(b)) {
            (false, ..) | (true, true, _) => [self.signed((a, negate)), self.value(b)],
            (true, false, true) => [self.value(a), self.signed((b, true))],
            // At the top of an operand, the sign folds into a fused multiply-add.
            (true, false, false) => {
                let a = self.value(a);
                [quote!((-#a)), self.value(b)]
            }
        }
    }

    /// Whether −`id` costs no more than `id`.
    fn absorbs_sign(&self, id: Id) -> bool {
        let (id, negative) = self.graph.unsigned(id);
        negative
            || match self.inline(id) {
                Some(Node::Constant(_)) => true,
                Some(&(Node::Add(a, b) | Node::Multiply(a, b) | Node::Divide(a, b))) => {
                    self.absorbs_sign(a) || self.absorbs_sign(b)
                }
                _ => false,
            }
    }

    fn sum(&self, a: Signed, b: Signed) -> TokenStream {
        // The term to add last: a product, which fuses, and of two the slower; else one to subtract.
        let rank = |(id, negate): Signed| match self.inline(id) {
            Some(Node::Multiply(..)) => (2, self.graph.height(id)),
            _ => (usize::from(negate), usize::from(!self.absorbs_sign(id))),
        };
        let (first, last) = if rank(a) > rank(b) { (b, a) } else { (a, b) };
        self.add_to(self.signed(first), last)
    }

    /// `term - base`
    pub fn subtract_from(&self, term: Signed, base: TokenStream) -> TokenStream {
        if let Some(Node::Multiply(..)) = self.inline(self.normal(term).0) {
            return self.add_to(quote!((-#base)), term);
        }
        let value = self.signed(term);
        quote!((#value - #base))
    }

    /// `base + term`
    pub fn add_to(&self, base: TokenStream, term: Signed) -> TokenStream {
        let (id, negate) = self.normal(term);
        if let Some(&Node::Multiply(a, b)) = self.inline(id) {
            let [a, b] = self.factors(a, b, negate);
            return quote!(__A::mul_add(#a, #b, #base));
        }
        let value = self.value(id);
        if negate { quote!((#base - #value)) } else { quote!((#base + #value)) }
    }
}

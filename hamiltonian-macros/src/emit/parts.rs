//! Kernels that do one part of their loops, so that threads can share a large system.

use std::collections::HashSet;

use proc_macro2::TokenStream;
use quote::quote;

use super::expression::{Source, Writer};
use super::index::{counter, signed};
use crate::graph::{Graph, Id, Node};
use crate::schedule::{Kernel, Local, Place, Statement};
use crate::system::System;

/// About the operations in one statement.
const STATEMENT_COST: usize = 3;

/// What a statement at the top of a kernel writes.
#[derive(Default)]
struct Effects {
    outputs: bool,
    carries: bool,
    /// A sum that outlives the statement.
    totals: bool,
}

impl Effects {
    fn of(statement: &Statement) -> Self {
        let mut effects = Self::default();
        effects.add(statement, &mut Vec::new());
        effects
    }

    fn add(&mut self, statement: &Statement, own: &mut Vec<Id>) {
        match statement {
            Statement::Declare(Local::Total(sum)) => own.push(*sum),
            Statement::Write { place: Place::Local(Local::Total(sum)), .. } => {
                self.totals |= !own.contains(sum);
            }
            Statement::Write { place: Place::Local(_), .. } => self.carries = true,
            Statement::Write { .. } => self.outputs = true,
            Statement::Loop(_, body)
            | Statement::Unless(_, body)
            | Statement::Reduction(_, _, body) => {
                body.iter().for_each(|inner| self.add(inner, own))
            }
            Statement::Bind(_) | Statement::Declare(_) => {}
        }
    }
}

/// Whether the turns of `statement` are independent.
fn is_divisible(statement: &Statement) -> bool {
    let effects = Effects::of(statement);
    matches!(statement, Statement::Loop(..)) && effects.outputs && !effects.carries
}

/// Whether `id` is a linear combination of sums, none of which holds another that is complete.
fn is_linear(graph: &Graph, id: Id) -> bool {
    let is_fixed = |id| {
        let needed = graph.reachable(&[id], |_| true);
        needed.iter().all(|&id| !matches!(graph[id], Node::Sum(..)) || graph.depth(id) > 0)
    };
    match graph[id] {
        Node::Sum(_, term) => is_fixed(term),
        Node::Add(a, b) => is_linear(graph, a) && is_linear(graph, b),
        Node::Scale(_, a) => is_linear(graph, a),
        Node::Multiply(a, b) => {
            (is_fixed(a) && is_linear(graph, b)) || (is_fixed(b) && is_linear(graph, a))
        }
        _ => false,
    }
}

/// The code of part `__index` of `__parts`, which adds to its output. Every part computes the sums.
/// There is none if one loop makes both a sum and an output.
pub fn part(system: &System, kernel: &Kernel) -> Option<TokenStream> {
    let mut effects = kernel.statements.iter().map(Effects::of);
    (!effects.any(|own| own.outputs && own.totals)).then(|| divide(system, kernel, is_divisible))
}

/// The code of a part of a kernel's result, if that is a sum of parts.
pub fn summand(system: &System, kernel: &Kernel) -> Option<TokenStream> {
    is_linear(&system.graph, kernel.result).then(|| divide(system, kernel, |_| true))
}

/// The code of `kernel` with a part of the turns of each `divisible` loop.
fn divide(system: &System, kernel: &Kernel, divisible: fn(&Statement) -> bool) -> TokenStream {
    let (source, named) = (Source::Table, HashSet::new());
    let mut writer = Writer { graph: &system.graph, system, source, named, adding: true };
    let mut code = TokenStream::new();
    for statement in &kernel.statements {
        code.extend(match statement {
            Statement::Loop(range, body) | Statement::Reduction(range, _, body)
                if divisible(statement) =>
            {
                let (i, body) = (counter(range.counter.level), writer.scoped(body));
                let (start, end) = (signed(&range.start), signed(&range.end));
                // Eight rounds of blocks even out a loop whose turns grow, as over pairs.
                quote! {
                    let __block = ::core::cmp::max(((#end) - (#start))/(8*__parts), 1);
                    let mut __first = #start + __index*__block;
                    while __first < #end {
                        let (mut #i, __last) = (__first, ::core::cmp::min(__first + __block, #end));
                        while #i < __last { #body #i += 1; }
                        __first += __parts*__block;
                    }
                }
            }
            _ if Effects::of(statement).outputs => {
                let code = writer.statement(statement);
                quote!(if __index == 0 { #code })
            }
            _ => writer.statement(statement),
        });
    }
    let result = writer.value(kernel.result);
    quote!({ #code #result })
}

/// Statements that add the operations in the divisible loops of `kernel` to `__work`.
pub fn work(kernel: &Kernel) -> TokenStream {
    kernel.statements.iter().filter(|statement| is_divisible(statement)).map(count).collect()
}

fn count(statement: &Statement) -> TokenStream {
    let (Statement::Loop(range, body) | Statement::Reduction(range, _, body)) = statement else {
        return TokenStream::new();
    };
    let (i, start, end) = (counter(range.counter.level), signed(&range.start), signed(&range.end));
    let (own, inner) =
        (STATEMENT_COST * body.len(), body.iter().map(count).collect::<TokenStream>());
    let turns = quote!(::core::cmp::max((#end) - (#start), 0) as __Usize);
    let nested = (!inner.is_empty())
        .then(|| quote!(let mut #i = #start; while #i < #end { #inner #i += 1; }));
    quote!(__work = __Usize::saturating_add(__work, __Usize::saturating_mul(#turns, #own)); #nested)
}

//! The derivative of a root by one node, in a form that stays finite and in range.
//!
//! Inside a branch it carries its guard, and is masked where it leaves the branch. A mask on the seed
//! alone would let 0 × NaN through.
//!
//! Past a pole it holds one factor back for the next slope. The force of c/√s with s = x² + y² is
//! thus (c/√s)(x/s), an energy times an inverse length, and no r⁻³ is formed.

use super::collect::collect;
use super::partials::pole;
use crate::graph::{Graph, Guard, Id, Node, input, shared_length};

/// `value * held`, where `guard` holds.
#[derive(Clone)]
pub struct Adjoint {
    pub guard: Guard,
    pub value: Id,
    held: Id,
}

impl Adjoint {
    /// An adjoint that holds nothing back.
    pub fn new(guard: Guard, value: Id) -> Self {
        Self { guard, value, held: Id::ONE }
    }

    /// The whole product.
    pub fn product(&self, graph: &mut Graph) -> Id {
        graph.multiply(self.value, self.held)
    }

    /// The term for `operand`, by which `id` has this `slope`.
    pub fn passed(&self, graph: &mut Graph, id: Id, operand: Id, slope: Id) -> Self {
        let (coefficient, rest) = graph.split(slope);
        let (value, held) = match pole(graph, id) {
            // (aⁿ)′ = n aⁿ/a
            Some(exponent) => {
                let cancels = self.held == graph.half_power(id, -2);
                let power = if cancels { Id::ONE } else { graph.multiply(self.held, id) };
                let term = graph.multiply(self.value, power);
                (graph.scale(exponent, term), graph.half_power(operand, -2))
            }
            None if rest == Id::ONE && coefficient.is_modest() => {
                (graph.scale(coefficient, self.value), self.held)
            }
            // The factor of a pole waits to be multiplied by it.
            None if pole(graph, operand).is_some() && is_product(graph, id) => {
                (self.value, graph.multiply(self.held, slope))
            }
            None if pole(graph, rest).is_some() && graph.reads(rest, input::VARYING) => {
                let product = self.product(graph);
                (graph.scale(coefficient, product), rest)
            }
            None => {
                let slope = graph.multiply(self.held, slope);
                (graph.multiply(self.value, slope), Id::ONE)
            }
        };
        Self { guard: self.guard.clone(), value, held }
    }

    /// The adjoint of `id`, with the guard under which any of its `terms` counts.
    pub fn total(graph: &mut Graph, id: Id, mut terms: Vec<Self>) -> Self {
        terms.retain(|term| term.value != Id::ZERO);
        let held = common_factor(graph, id, &mut terms);
        terms.sort_by(|a, b| a.guard.cmp(&b.guard));
        let groups: Vec<_> = terms.chunk_by(|a, b| a.guard == b.guard).collect();
        let guard = graph.either(groups.iter().map(|group| group[0].guard.clone()).collect());
        // Below a node that is finite everywhere, a masked adjoint stays zero.
        let kept = if graph.is_total(id) { &[] } else { &guard[..] };
        let masked = groups.iter().map(|group| {
            let sum = collect(graph, group.iter().map(|term| term.value).collect());
            let own = &group[0].guard;
            graph.masked(&own[shared_length(own, kept)..], sum, Id::ZERO)
        });
        let masked = masked.collect();
        let held = graph.masked(&guard[kept.len()..], held, Id::ONE);
        Self { value: collect(graph, masked), held, guard: kept.to_vec() }
    }
}

fn is_product(graph: &Graph, id: Id) -> bool {
    matches!(graph[id], Node::Multiply(..) | Node::Scale(..))
}

/// Makes all `terms` of the adjoint of `id` hold back the same factor, and returns it.
fn common_factor(graph: &mut Graph, id: Id, terms: &mut [Adjoint]) -> Id {
    let Some(first) = terms.first() else { return Id::ONE };
    let leaf = graph[id].operands().next().is_none();
    if !leaf && terms.iter().all(|term| term.held == first.held) {
        return first.held;
    }
    // The factors that wait for a pole meet it here, and its reciprocal is held to make up for that.
    if pole(graph, id).is_some() {
        for term in terms {
            let power = graph.multiply(term.held, id);
            term.value = graph.multiply(term.value, power);
        }
        return graph.half_power(id, -2);
    }
    // Where 1/s exists, the other terms of a curved s can be written with it too.
    let reciprocal = terms.iter().find(|term| graph[term.held] == Node::HalfPower(id, -2));
    let common = reciprocal
        .filter(|chosen| terms.iter().all(|term| term.guard.starts_with(&chosen.guard)))
        .filter(|_| graph.degree_bound(id).is_some_and(|degree| degree > 1))
        .map_or(Id::ONE, |term| term.held);
    for term in terms.iter_mut().filter(|term| term.held != common) {
        let rest = match graph[term.held] {
            _ if common == Id::ONE => term.held,
            Node::HalfPower(base, halves) if base == id => graph.half_power(id, halves + 2),
            _ => graph.multiply(term.held, id),
        };
        term.value = graph.multiply(term.value, rest);
    }
    common
}

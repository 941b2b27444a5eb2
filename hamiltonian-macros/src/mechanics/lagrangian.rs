//! A Lagrangian L = L₂ + L₁ + L₀, where Lₖ has degree k in the velocities.
//!
//! With M = ∂²L/∂v² and A = ∂²L/∂v∂q, Lagrange's equations are
//! M v′ = −∂H/∂q + (Aᵀ − A) q′ − ∂²L/∂v∂t + forces.

use std::collections::HashMap;

use super::{add_within, flattened};
use crate::calculus::{self, Block, Target};
use crate::error::{Result, fail};
use crate::graph::{Graph, Id, Node, input};
use crate::model::{Conserved, Model};

/// H = v ∂L/∂v − L, as L₂ − L₀: what is linear in the velocities then cancels exactly.
pub fn energy(graph: &mut Graph, lagrangian: &Conserved) -> Result<Id> {
    let message = match by_degree(graph, lagrangian.value) {
        Some([_, _, Id::ZERO]) => {
            "this Lagrangian has no term of degree 2 in the velocities, so it has no mass"
        }
        Some([rest, _, kinetic]) => return Ok(graph.subtract(kinetic, rest)),
        None => {
            "a Lagrangian must be a polynomial of degree 2 in the velocities; write any other system as a Hamiltonian"
        }
    };
    fail(lagrangian.extent, message)
}

/// `[L₀, L₁, L₂]`, unless there is more to `root` than those.
fn by_degree(graph: &mut Graph, root: Id) -> Option<[Id; 3]> {
    let mut parts: HashMap<Id, [Id; 3]> = HashMap::new();
    for id in graph.reachable(&[root], |id| graph.reads(id, input::MOMENTA)) {
        let split = match graph[id].clone() {
            _ if !graph.reads(id, input::MOMENTA) => [id, Id::ZERO, Id::ZERO],
            Node::State(_) => [Id::ZERO, id, Id::ZERO],
            Node::Multiply(a, b) => product(graph, parts[&a], parts[&b])?,
            Node::HalfPower(a, 4) => product(graph, parts[&a], parts[&a])?,
            Node::Pick(condition, yes, no) if !graph.reads(condition, input::MOMENTA) => {
                [0, 1, 2].map(|k| graph.pick(condition, parts[&yes][k], parts[&no][k]))
            }
            node @ (Node::Add(..) | Node::Scale(..) | Node::Sum(..)) => {
                [0, 1, 2].map(|k| graph.build(node.map_operands(|operand| parts[&operand][k])))
            }
            _ => return None,
        };
        parts.insert(id, split);
    }
    Some(parts[&root])
}

fn product(graph: &mut Graph, a: [Id; 3], b: [Id; 3]) -> Option<[Id; 3]> {
    let mut parts = [Id::ZERO; 5];
    for (i, j) in (0..3).flat_map(|i| (0..3).map(move |j| (i, j))) {
        let term = graph.multiply(a[i], b[j]);
        parts[i + j] = graph.add(parts[i + j], term);
    }
    let [constant, linear, quadratic, Id::ZERO, Id::ZERO] = parts else { return None };
    Some([constant, linear, quadratic])
}

/// Adds (Aᵀ − A) q′ − ∂²L/∂v∂t to the second half of `rate`, and the power of the last term to its
/// result. Tells whether there is such a term.
pub fn add_inertia(model: &mut Model, rate: &mut Block) -> Result<bool> {
    let Model { graph, symbols, energy: Conserved { value: lagrangian, extent, .. }, .. } = model;

    // q′ ∂L/∂v has the gradient Aᵀ q′ by the coordinates, and q′ ∂²L/∂v∂t by time.
    let action = calculus::directional(graph, &Block::single(Target::Result, *lagrangian)).result();
    let nodes = graph.reachable(&[action], |id| graph.reads(id, input::DIRECTION));
    let action = graph.rewrite(nodes, |graph, id, node| match node {
        Node::Direction(component) if !component.momentum => Id::ZERO,
        _ if !graph.reads(id, input::DIRECTION) => id,
        node => graph.build(node),
    })[&action];
    let mut driven = false;
    for (loops, target, value) in flattened(&calculus::gradient(graph, action)) {
        let term = match target {
            Target::Component(velocity) if velocity.momentum => continue,
            Target::Component(coordinate) => {
                (Target::Component(symbols.momentum(&coordinate, *extent)?), value)
            }
            _ => {
                driven = true;
                (Target::Result, graph.negate(value))
            }
        };
        add_within(graph, rate, &loops, [term]);
    }

    // q′ ∂L/∂q + ∂L/∂t has the gradient A q′ + ∂²L/∂v∂t by the velocities.
    let by_coordinates = symbols.along_rates(graph, *lagrangian, *extent)?;
    let by_time = calculus::gradient(graph, *lagrangian).result();
    let change = graph.add(by_coordinates, by_time);
    let opposite = graph.negate(change);
    let by_velocities = calculus::gradient(graph, opposite).filter(Target::is_momentum);
    rate.merge(graph, by_velocities);
    Ok(driven)
}

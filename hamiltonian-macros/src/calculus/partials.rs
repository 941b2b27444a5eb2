//! The slope of each operation, which both modes of differentiation use.

use crate::graph::{Function, Graph, Id, Node, Number};

/// Each operand of `id` that reads any of `inputs`, with the derivative of `id` by that operand.
/// Leaves, picks and sums are left to the caller.
pub fn partials(graph: &mut Graph, id: Id, inputs: u8) -> Vec<(Id, Id)> {
    let operands: Vec<_> =
        graph[id].operands().enumerate().filter(|&(_, a)| graph.reads(a, inputs)).collect();
    operands.into_iter().map(|(place, operand)| (operand, partial(graph, id, place == 0))).collect()
}

/// The exponent, if `id` is a constant negative power. Its base is then never zero.
pub fn pole(graph: &Graph, id: Id) -> Option<Number> {
    match graph[id] {
        Node::HalfPower(_, halves @ ..0) => Some(Number::ratio(halves.into(), 2)),
        Node::Power(_, exponent) => graph.number(exponent).filter(|number| number.is_negative()),
        _ => None,
    }
}

fn partial(graph: &mut Graph, id: Id, by_first: bool) -> Id {
    match graph[id] {
        Node::Add(..) => Id::ONE,
        Node::Scale(factor, _) => graph.constant(factor),
        Node::Multiply(a, b) => {
            if by_first {
                b
            } else {
                a
            }
        }
        // (aⁿ)′ = n aⁿ⁻¹
        Node::HalfPower(a, halves) => {
            let lower = graph.half_power(a, halves - 2);
            graph.scale(Number::ratio(halves.into(), 2), lower)
        }
        Node::Power(a, b) if by_first => {
            let exponent = graph.subtract(b, Id::ONE);
            let lower = graph.power(a, exponent);
            graph.multiply(b, lower)
        }
        // ∂aᵇ/∂b = aᵇ ln a
        Node::Power(a, _) => {
            let logarithm = graph.call(Function::Ln, a);
            graph.multiply(id, logarithm)
        }
        // d atan2(y, x) = (x dy − y dx) / (x² + y²)
        Node::Atan2(y, x) => {
            let squares = [x, y].map(|a| graph.half_power(a, 4));
            let norm = graph.add(squares[0], squares[1]);
            let reciprocal = graph.half_power(norm, -2);
            let numerator = if by_first { x } else { graph.negate(y) };
            graph.multiply(numerator, reciprocal)
        }
        Node::Hypot(a, b) => {
            let reciprocal = graph.half_power(id, -2);
            graph.multiply(if by_first { a } else { b }, reciprocal)
        }
        Node::Call(function, x) => function.slope(graph, x, id),
        Node::Spline(_, 3, _) => Id::ZERO,
        Node::Spline(spline, order, x) => graph.insert(Node::Spline(spline, order + 1, x)),
        _ => unreachable!("the caller takes leaves, picks and sums, and the rest comes later"),
    }
}

//! The slope of each operation, which both modes of differentiation use.

use crate::graph::{Function, Graph, Id, Node, Number};

/// Each operand of `id` that reads any of `inputs`, with the derivative of `id` by that operand.
/// Leaves and sums are left to the caller.
pub fn partials(graph: &mut Graph, id: Id, inputs: u8) -> Vec<(Id, Id)> {
    let operands: Vec<_> =
        graph[id].operands().enumerate().filter(|&(_, a)| graph.reads(a, inputs)).collect();
    operands.into_iter().map(|(place, operand)| (operand, partial(graph, id, place == 0))).collect()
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
        Node::Call(function, x) => slope(graph, function, x, id),
        _ => unreachable!("leaves and sums have no partials, and quotients come later"),
    }
}

/// The derivative of `function` at `x`, where it has `value`.
fn slope(graph: &mut Graph, function: Function, x: Id, value: Id) -> Id {
    use Function::*;
    match function {
        Exp => value,
        Ln => graph.half_power(x, -2),
        Sin => graph.call(Cos, x),
        Cos => {
            let sine = graph.call(Sin, x);
            graph.negate(sine)
        }
        Tan => one_plus_square(graph, value),
        // ±1/√((1 − x)(1 + x)): the factors keep their accuracy near |x| = 1.
        Asin | Acos => {
            let (below, above) = (graph.subtract(Id::ONE, x), graph.add(Id::ONE, x));
            let product = graph.multiply(below, above);
            let slope = graph.half_power(product, -1);
            if function == Asin { slope } else { graph.negate(slope) }
        }
        Atan => {
            let denominator = one_plus_square(graph, x);
            graph.half_power(denominator, -2)
        }
        Sinh => graph.call(Cosh, x),
        Cosh => graph.call(Sinh, x),
        Tanh => graph.call(SechSquared, x),
        // (sech² x)′ = −2 tanh x sech² x
        SechSquared => {
            let tanh = graph.call(Tanh, x);
            let product = graph.multiply(tanh, value);
            graph.scale((-2).into(), product)
        }
        Abs => graph.call(Sign, x),
        Sign => Id::ZERO,
    }
}

fn one_plus_square(graph: &mut Graph, x: Id) -> Id {
    let square = graph.half_power(x, 4);
    graph.add(Id::ONE, square)
}

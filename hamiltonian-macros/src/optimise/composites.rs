//! Writes splines, and the functions that number types lack, in the operations that they have.

use crate::calculus::Block;
use crate::graph::{Function, Graph, Id, Node, Number};

/// `block` with no splines and no internal functions but `sign`.
pub fn expand_composites(graph: &mut Graph, block: &Block) -> Block {
    block.rewrite(graph, |graph, node| match *node {
        Node::Spline(spline, order, x) => Some(graph.spline_piece(spline, order, x)),
        Node::Call(function, x) if Function::INTERNAL.contains(&function) => {
            expand(graph, function, x)
        }
        _ => None,
    })
}

/// Each form keeps its relative accuracy in both tails.
fn expand(graph: &mut Graph, function: Function, x: Id) -> Option<Id> {
    let magnitude = graph.call(Function::Abs, x);
    let negated = graph.negate(magnitude);
    let tail = graph.call(Function::Exp, negated);
    Some(match function {
        // An overflow of cosh gives 0. As a quotient, this does not merge with a power around it.
        Function::Sech => {
            let cosh = graph.call(Function::Cosh, x);
            graph.insert(Node::Divide(Id::ONE, cosh))
        }
        // 1/(1 + e) or e/(1 + e) with e = exp(−|x|), which σ(x) and σ(−x) share.
        Function::Logistic => {
            let sum = graph.add(Id::ONE, tail);
            let upper = graph.insert(Node::Divide(Id::ONE, sum));
            let lower = graph.multiply(tail, upper);
            graph.pick(x, upper, lower)
        }
        // max(x, 0) + ln(1 + exp(−|x|))
        Function::Softplus => {
            let (ramp, rest) = (graph.pick(x, x, Id::ZERO), graph.call(Function::Ln1p, tail));
            graph.add(ramp, rest)
        }
        // |x| − ln 2 to the last bit past 20, and ln(1 + 2 sinh²(x/2)) before.
        Function::LnCosh => {
            let [limit, ln_2] =
                [20.0, std::f64::consts::LN_2].map(|x| graph.constant(Number::nonzero(x)));
            let half = graph.scale(Number::ratio(1, 2), x);
            let sinh = graph.call(Function::Sinh, half);
            let square = graph.half_power(sinh, 4);
            let excess = graph.scale(2.into(), square);
            let (near, far) = (graph.call(Function::Ln1p, excess), graph.subtract(magnitude, ln_2));
            let beyond = graph.subtract(magnitude, limit);
            graph.pick(beyond, far, near)
        }
        _ => return None,
    })
}

//! Keeps exponentials under a pole or a logarithm from overflowing.
//!
//! Such an expression is held as mantissa × exp(exponent), with a mantissa that stays modest:
//! cosh z = exp(ln cosh z), sinh z = tanh z cosh z, and with the logistic function σ,
//! a + b eᶻ = (a σ(−z) + b σ(z)) exp(softplus z). Products add their exponents, so whatever the
//! spelling, growth cancels before anything is evaluated.

use std::collections::{BTreeMap, BTreeSet, HashMap};

use crate::calculus::Block;
use crate::graph::{Function, Graph, Id, Node, Number, input};

/// An exponent with more terms than this is left as it is written.
const MAX_TERMS: usize = 6;

/// A sum of multiples of nodes.
type Exponent = BTreeMap<Id, Number>;

/// mantissa × exp(exponent)
#[derive(Clone)]
struct Form {
    mantissa: Id,
    exponent: Exponent,
    /// The arguments of the exponentials that it came from, without their coefficients.
    arguments: BTreeSet<Id>,
    /// Whether it has passed through a pole, after which it is evaluated from this form.
    inverted: bool,
}

/// `block` with its quotients and logarithms of exponentials in bounded functions.
pub fn tame_tails(graph: &mut Graph, block: &Block) -> Block {
    let nodes = graph.reachable(&block.roots(), |_| true);
    let at_risk = |&id: &Id| match graph[id] {
        Node::HalfPower(x, ..0) | Node::Power(x, _) => graph.degree_bound(x).is_none(),
        Node::Call(function, _) => logarithm_scale(function).is_some(),
        _ => false,
    };
    if !nodes.iter().any(at_risk) {
        return block.clone();
    }
    let mut forms: HashMap<Id, Form> = HashMap::new();
    block.replace(&graph.rewrite(nodes, |graph, id, node| {
        let operands: Vec<_> = graph[id]
            .operands()
            .zip(node.operands())
            .map(|(old, new)| (new, forms.get(&old)))
            .collect();
        if let Some(value) = consumed(graph, &node, &operands) {
            return value;
        }
        let form = form_of(graph, &node, &operands).filter(|form| form.exponent.len() <= MAX_TERMS);
        let value = match &form {
            Some(form) if form.inverted => form.value(graph),
            _ if node == graph[id] => id,
            _ => graph.build(node),
        };
        forms.extend(form.map(|form| (id, form)));
        value
    }))
}

/// An operand as it is evaluated, and its form if it holds an exponential.
type Operand<'a> = (Id, Option<&'a Form>);

/// The factor between a logarithm and the natural one.
fn logarithm_scale(function: Function) -> Option<f64> {
    match function {
        Function::Ln | Function::Ln1p => Some(1.0),
        Function::Log2 => Some(std::f64::consts::LOG2_E),
        Function::Log10 => Some(std::f64::consts::LOG10_E),
        _ => None,
    }
}

/// The value of a logarithm or a general power of a form.
fn consumed(graph: &mut Graph, node: &Node, operands: &[Operand]) -> Option<Id> {
    let form = operands.first()?.1?;
    match *node {
        Node::Call(function, _) => {
            let scale = Number::nonzero(logarithm_scale(function)?);
            let form = match function {
                // With any other mantissa, the sum would lose the digits that `ln_1p` is there to keep.
                Function::Ln1p if form.inverted => return None,
                Function::Ln1p => return ln_1p(graph, operands[0].0, form),
                _ => form,
            };
            let logarithm = form.logarithm(graph);
            Some(graph.scale(scale, logarithm))
        }
        Node::Power(_, power) => {
            let exponent = total(graph, &form.exponent);
            let exponent = graph.multiply(power, exponent);
            let growth = graph.call(Function::Exp, exponent);
            let mantissa =
                if form.mantissa == Id::ONE { Id::ONE } else { graph.power(form.mantissa, power) };
            Some(graph.multiply(mantissa, growth))
        }
        _ => None,
    }
}

/// ln(1 + x), where x has this `form`. While x is small, `ln_1p` keeps more digits than the form.
fn ln_1p(graph: &mut Graph, x: Id, form: &Form) -> Option<Id> {
    let large = Form::plain(Id::ONE).plus(graph, form).logarithm(graph);
    if form.mantissa == Id::ONE {
        return Some(large);
    }
    let (small, excess) = (graph.call(Function::Ln1p, x), total(graph, &form.exponent));
    let threshold = graph.constant(30.into());
    let beyond = graph.subtract(excess, threshold);
    Some(graph.pick(beyond, large, small))
}

fn form_of(graph: &mut Graph, node: &Node, operands: &[Operand]) -> Option<Form> {
    match (node, operands) {
        (&Node::Call(function, z), _) if graph.reads(z, input::VARYING) => {
            let (mantissa, exponent) = match function {
                Function::Exp => (Id::ONE, z),
                Function::Cosh => (Id::ONE, graph.call(Function::LnCosh, z)),
                Function::Sinh => (graph.call(Function::Tanh, z), graph.call(Function::LnCosh, z)),
                _ => return None,
            };
            let (multiple, term) = graph.split(exponent);
            let (exponent, arguments) = ([(term, multiple)].into(), [graph.split(z).1].into());
            Some(Form { mantissa, exponent, arguments, inverted: false })
        }
        (&Node::Scale(factor, _), [(_, Some(form))]) => {
            Some(Form { mantissa: graph.scale(factor, form.mantissa), ..(*form).clone() })
        }
        (&Node::HalfPower(_, halves), [(_, Some(form))]) => Some(Form {
            mantissa: graph.half_power(form.mantissa, halves),
            exponent: combined(&Exponent::new(), Number::ratio(halves.into(), 2), &form.exponent),
            arguments: form.arguments.clone(),
            inverted: form.inverted || halves < 0,
        }),
        (Node::Multiply(..), &[(a, first), (b, second)]) => {
            // Unrelated exponentials cannot cancel, and cost less apart.
            let apart = first.zip(second).is_some_and(|(first, second)| {
                first.inverted != second.inverted && first.arguments.is_disjoint(&second.arguments)
            });
            let [first, second] =
                [first, second].map(|form| form.filter(|form| form.inverted || !apart));
            first.or(second)?;
            Some(Form::or_plain(first, a).times(graph, &Form::or_plain(second, b)))
        }
        (Node::Add(..), &[(a, first), (b, second)]) => {
            let [first, second] = [first, second].map(|form| form.filter(|form| !form.inverted));
            first.or(second)?;
            Some(Form::or_plain(first, a).plus(graph, &Form::or_plain(second, b)))
        }
        _ => None,
    }
}

impl Form {
    fn plain(mantissa: Id) -> Self {
        Self { mantissa, exponent: Exponent::new(), arguments: BTreeSet::new(), inverted: false }
    }

    fn or_plain(form: Option<&Self>, value: Id) -> Self {
        form.cloned().unwrap_or_else(|| Self::plain(value))
    }

    fn times(&self, graph: &mut Graph, other: &Self) -> Self {
        Self {
            mantissa: graph.multiply(self.mantissa, other.mantissa),
            exponent: combined(&self.exponent, Number::ONE, &other.exponent),
            arguments: &self.arguments | &other.arguments,
            inverted: self.inverted || other.inverted,
        }
    }

    fn plus(&self, graph: &mut Graph, other: &Self) -> Self {
        let (a, b, arguments) = (self.mantissa, other.mantissa, &self.arguments | &other.arguments);
        let gap = total(graph, &combined(&other.exponent, -Number::ONE, &self.exponent));
        if gap == Id::ZERO {
            return Self { mantissa: graph.add(a, b), arguments, ..self.clone() };
        }
        let mantissa = if a == b {
            a
        } else if a == graph.negate(b) {
            // σ(z) − σ(−z) = tanh(z/2)
            let half = graph.scale(Number::ratio(1, 2), gap);
            let tanh = graph.call(Function::Tanh, half);
            graph.multiply(b, tanh)
        } else {
            let [a, b] = [(a, graph.negate(gap)), (b, gap)].map(|(mantissa, z)| {
                let weight = graph.call(Function::Logistic, z);
                graph.multiply(mantissa, weight)
            });
            graph.add(a, b)
        };
        let softplus = [(graph.call(Function::Softplus, gap), Number::ONE)].into();
        let exponent = combined(&self.exponent, Number::ONE, &softplus);
        Self { mantissa, exponent, arguments, inverted: false }
    }

    fn logarithm(&self, graph: &mut Graph) -> Id {
        let logarithm = graph.call(Function::Ln, self.mantissa);
        let exponent = self.reflected(graph);
        let exponent = total(graph, &exponent);
        graph.add(logarithm, exponent)
    }

    /// The exponent, with z − softplus(z) as −softplus(−z), which does not cancel.
    fn reflected(&self, graph: &mut Graph) -> Exponent {
        let mut exponent = self.exponent.clone();
        for (&term, &multiple) in &self.exponent {
            let Node::Call(Function::Softplus, z) = graph[term] else { continue };
            let (coefficient, core) = graph.split(z);
            let Some(&linear) = exponent.get(&core) else { continue };
            let count = linear * coefficient.pow(-Number::ONE);
            let share = -count.value() / multiple.value();
            if share > 0.0 && share <= 1.0 {
                let negated = graph.negate(z);
                let mirror = graph.call(Function::Softplus, negated);
                let identity = [(term, Number::ONE), (mirror, -Number::ONE), (core, -coefficient)];
                exponent = combined(&exponent, count, &identity.into());
            }
        }
        exponent
    }

    fn value(&self, graph: &mut Graph) -> Id {
        let exponent = self.reflected(graph);
        // exp(−ln cosh z) = sech z and exp(−softplus z) = σ(−z), which cost less.
        let product = exponent.iter().try_fold(Id::ONE, |product, (&term, multiple)| {
            let count = multiple.integer().filter(|&count| (-64..0).contains(&count))?;
            let factor = match graph[term] {
                Node::Call(Function::LnCosh, z) => graph.call(Function::Sech, z),
                Node::Call(Function::Softplus, z) => {
                    let negated = graph.negate(z);
                    graph.call(Function::Logistic, negated)
                }
                _ => return None,
            };
            let power = graph.half_power(factor, -2 * count);
            Some(graph.multiply(product, power))
        });
        let growth = product.unwrap_or_else(|| {
            let exponent = total(graph, &exponent);
            graph.call(Function::Exp, exponent)
        });
        graph.multiply(self.mantissa, growth)
    }
}

/// a + factor × b
fn combined(a: &Exponent, factor: Number, b: &Exponent) -> Exponent {
    let mut sum = a.clone();
    for (&term, &multiple) in b {
        let entry = sum.entry(term).or_insert(Number::ZERO);
        *entry = *entry + factor * multiple;
    }
    sum.retain(|_, multiple| *multiple != Number::ZERO);
    sum
}

fn total(graph: &mut Graph, exponent: &Exponent) -> Id {
    exponent.iter().fold(Id::ZERO, |sum, (&term, &multiple)| {
        let term = graph.scale(multiple, term);
        graph.add(sum, term)
    })
}

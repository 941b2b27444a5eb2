//! The true degree of a polynomial, without expanding it.
//!
//! Along a line y = s r, H is a polynomial in s alone, of the same degree unless r happens to be a
//! root of H's leading form. With r pseudo-random modulo a prime near 2⁶², the chance of that is below
//! 2⁻⁵⁰. Only the leading coefficients are computed, and more of them only if those all cancel.

use std::collections::HashMap;
use std::hash::{DefaultHasher, Hash, Hasher};
use std::rc::Rc;

use crate::graph::{Graph, Id, Node, Number, input};

/// A prime that no formula will have as a coefficient by chance, unlike 2⁶¹ − 1.
const PRIME: u64 = 4_113_782_390_517_264_967;

/// Past this many multiplications, terms that are not yet known to cancel are taken not to.
const BUDGET: usize = 3_000_000;

/// The degree of `root` in state and time, or `None` if it is not a polynomial. Never too low.
pub fn true_degree(graph: &Graph, root: Id) -> Option<u64> {
    let bound = graph.degree_bound(root)?;
    // What cancels for some sizes and tables need not for others.
    if graph.reads(root, input::INTEGERS) {
        return Some(bound);
    }
    let mut line = Line {
        graph,
        width: 0,
        values: Vec::new(),
        loops: HashMap::new(),
        residues: HashMap::new(),
        point: Vec::new(),
        work: 0,
    };
    // The first `line.width` coefficients are known to be zero.
    while (line.width as u64) < bound {
        let cancelled = line.width;
        line.width = (2 * cancelled).max(1);
        let Some(leading) = line.leading_coefficients(root) else {
            return Some(bound - cancelled as u64);
        };
        if let Some(place) = leading.iter().position(|&coefficient| coefficient != 0) {
            return Some(bound - place as u64);
        }
    }
    Some(0)
}

/// Evaluates nodes along the line, as the `width` coefficients from their degree bound downwards.
struct Line<'a> {
    graph: &'a Graph,
    width: usize,
    values: Vec<Vec<u64>>,
    /// The nodes inside each sum.
    loops: HashMap<Id, Rc<[Id]>>,
    /// The residues of constants, each of which costs an inversion.
    residues: HashMap<Number, u64>,
    point: Vec<i64>,
    work: usize,
}

impl Line<'_> {
    fn leading_coefficients(&mut self, root: Id) -> Option<Vec<u64>> {
        self.values.resize(self.graph.size(), Vec::new());
        self.evaluate(&self.graph.members(&[root], 0))?;
        Some(self.values[root.number()].clone())
    }

    fn evaluate(&mut self, nodes: &[Id]) -> Option<()> {
        for &id in nodes {
            self.values[id.number()] = self.value(id)?;
        }
        Some(())
    }

    fn value(&mut self, id: Id) -> Option<Vec<u64>> {
        // Each node costs about as much time as ten multiplications.
        self.work += 10 + self.width * self.width;
        if self.work > BUDGET {
            return None;
        }
        let graph = self.graph;
        let of = |operand: Id| &self.values[operand.number()];
        let leading = match graph[id] {
            Node::Sum(..) => return self.sum(id),
            Node::Add(a, b) => return self.combination(id, [(1, a), (1, b)]),
            // c yes + (1 − c) no, with an unknown c for each condition.
            Node::Pick(condition, yes, no) => {
                let share = random(("condition", of(condition)[0]));
                return self.combination(id, [(share, yes), ((PRIME + 1 - share) % PRIME, no)]);
            }
            Node::Scale(factor, a) => {
                let factor = *self.residues.entry(factor).or_insert_with(|| residue(factor));
                return Some(product(of(a), &[factor]));
            }
            Node::Multiply(a, b) => return Some(product(of(a), of(b))),
            Node::HalfPower(a, halves) if halves > 0 && halves % 2 == 0 => {
                return Some(power(of(a), halves as u64 / 2));
            }
            Node::HalfPower(a, halves) if halves % 2 == 0 && of(a)[0] != 0 => {
                self.work += 100;
                scalar_power(inverse(of(a)[0]), halves.unsigned_abs() / 2)
            }
            Node::Constant(number) => residue(number),
            Node::Whole(ref index) => residue(index.at(&self.point).into()),
            Node::State(ref component) => random(("state", component.index.at(&self.point))),
            Node::Parameter(number, ref index) => random((number, index.at(&self.point))),
            // Time, or a function of parameters: an unknown that equals only itself.
            ref node => {
                let arguments: Vec<_> = node.operands().map(|operand| of(operand)[0]).collect();
                random((node.map_operands(|_| Id::ZERO), arguments))
            }
        };
        let mut coefficients = vec![0; self.width];
        coefficients[0] = leading;
        Some(coefficients)
    }

    /// The coefficients of `id`, which is the sum of `terms`, each with a factor.
    fn combination(&self, id: Id, terms: [(u64, Id); 2]) -> Option<Vec<u64>> {
        let mut sum = vec![0; self.width];
        for (factor, term) in terms {
            let gap = self.graph.degree_bound(id)? - self.graph.degree_bound(term)?;
            let term = product(&self.values[term.number()], &[factor]);
            add_into(&mut sum[gap.min(self.width as u64) as usize..], &term);
        }
        Some(sum)
    }

    fn sum(&mut self, id: Id) -> Option<Vec<u64>> {
        let graph = self.graph;
        let Node::Sum(ref range, term) = graph[id] else { unreachable!("called on sums") };
        let level = range.counter.level;
        let body = self
            .loops
            .entry(id)
            .or_insert_with(|| graph.members(&[term], level + 1).into())
            .clone();
        let mut total = vec![0; self.width];
        for value in range.at(&self.point) {
            self.point.resize(level + 1, 0);
            self.point[level] = value;
            self.work += 1;
            self.evaluate(&body).filter(|()| self.work <= BUDGET)?;
            add_into(&mut total, &self.values[term.number()]);
        }
        Some(total)
    }
}

fn random(key: impl Hash) -> u64 {
    let mut hasher = DefaultHasher::new();
    key.hash(&mut hasher);
    hasher.finish() % PRIME
}

fn times(a: u64, b: u64) -> u64 {
    (u128::from(a) * u128::from(b) % u128::from(PRIME)) as u64
}

fn scalar_power(mut base: u64, mut exponent: u64) -> u64 {
    let mut result = 1;
    while exponent > 0 {
        if exponent % 2 == 1 {
            result = times(result, base);
        }
        (base, exponent) = (times(base, base), exponent / 2);
    }
    result
}

/// By Fermat's little theorem.
fn inverse(value: u64) -> u64 {
    scalar_power(value, PRIME - 2)
}

/// `number` modulo the prime. A rounded one is the fraction that its bits spell.
fn residue(number: Number) -> u64 {
    let reduce = |value: i128| value.rem_euclid(PRIME.into()) as u64;
    match number {
        Number::Ratio(numerator, 1) => reduce(numerator),
        Number::Ratio(numerator, denominator) => {
            times(reduce(numerator), inverse(reduce(denominator)))
        }
        Number::Rounded(bits) => {
            let mantissa = i128::from(bits & ((1 << 52) - 1) | 1 << 52);
            let signed = if number.is_negative() { -mantissa } else { mantissa };
            // 2^(PRIME − 1) = 1, which makes the exponent positive.
            times(reduce(signed), scalar_power(2, PRIME - 1 + (bits >> 52 & 0x7ff) - 1075))
        }
    }
}

fn add_into(total: &mut [u64], term: &[u64]) {
    for (total, term) in total.iter_mut().zip(term) {
        *total = (*total + term) % PRIME;
    }
}

/// The product, cut to the length of `a`.
fn product(a: &[u64], b: &[u64]) -> Vec<u64> {
    let mut result = vec![0; a.len()];
    for (shift, &factor) in b.iter().enumerate() {
        for (total, &term) in result[shift..].iter_mut().zip(a) {
            *total = (*total + times(factor, term)) % PRIME;
        }
    }
    result
}

fn power(base: &[u64], exponent: u64) -> Vec<u64> {
    if exponent == 1 {
        return base.to_vec();
    }
    let root = power(base, exponent / 2);
    let square = product(&root, &root);
    if exponent % 2 == 1 { product(&square, base) } else { square }
}

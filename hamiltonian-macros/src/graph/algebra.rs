//! Constructors that simplify. None of them expands a product or reorders the user's sums.
//!
//! Constant factors and signs move outwards, where they cancel; a − b and b − a are thus one node.

use super::function::Parity;
use super::{Function, Graph, Id, Index, Node, Number};

/// The largest exponent, in halves, that is computed by products.
const MAX_HALVES: i64 = 1 << 21;

impl Graph {
    /// Adds `node`, simplified.
    pub fn build(&mut self, node: Node) -> Id {
        match node {
            Node::Whole(index) => self.whole(index),
            Node::Scale(factor, a) => self.scale(factor, a),
            Node::Add(a, b) => self.add(a, b),
            Node::Multiply(a, b) => self.multiply(a, b),
            Node::HalfPower(a, halves) => self.half_power(a, halves),
            Node::Power(a, b) => self.power(a, b),
            Node::Call(function, a) => self.call(function, a),
            Node::Atan2(y, x) => self.atan2(y, x),
            Node::Hypot(a, b) => self.hypot(a, b),
            Node::Pick(condition, yes, no) => self.pick(condition, yes, no),
            Node::Sum(range, term) => self.sum(&range, term),
            node => self.insert(node),
        }
    }

    /// A constant.
    pub fn constant(&mut self, number: Number) -> Id {
        self.insert(Node::Constant(number))
    }

    /// `index` as a real number.
    pub fn whole(&mut self, index: Index) -> Id {
        match index.constant() {
            Some(value) => self.constant(value.into()),
            None => self.insert(Node::Whole(index)),
        }
    }

    /// `id` as coefficient × rest.
    pub fn split(&self, id: Id) -> (Number, Id) {
        match self[id] {
            Node::Constant(number) => (number, Id::ONE),
            Node::Scale(factor, rest) => (factor, rest),
            _ => (Number::ONE, id),
        }
    }

    /// `id` without the negations around it, and whether they change its sign.
    pub fn unsigned(&self, id: Id) -> (Id, bool) {
        match self[id] {
            Node::Scale(factor, operand) if factor == -Number::ONE => {
                let (rest, negative) = self.unsigned(operand);
                (rest, !negative)
            }
            _ => (id, false),
        }
    }

    /// Like `split`, but a very large or small coefficient stays with the rest: it is there to
    /// bring a value into range, and without it a product could overflow.
    fn split_modest(&mut self, id: Id) -> (Number, Id) {
        let (factor, rest) = self.split(id);
        if factor.is_modest() {
            (factor, rest)
        } else {
            (factor.sign(), self.scale(factor.sign(), id))
        }
    }

    /// `factor * a`
    pub fn scale(&mut self, factor: Number, a: Id) -> Id {
        let (inner, rest) = self.split(a);
        match factor * inner {
            product if rest == Id::ONE || product == Number::ZERO => self.constant(product),
            Number::ONE => rest,
            product
                if self.scalar.holds(product)
                    || factor.abs() == Number::ONE
                    || inner == Number::ONE =>
            {
                self.insert(Node::Scale(product, rest))
            }
            _ => self.insert(Node::Scale(factor, a)),
        }
    }

    /// `-a`
    pub fn negate(&mut self, a: Id) -> Id {
        self.scale(-Number::ONE, a)
    }

    /// `a - b`
    pub fn subtract(&mut self, a: Id, b: Id) -> Id {
        let negated = self.negate(b);
        self.add(a, negated)
    }

    /// `a + b`
    pub fn add(&mut self, a: Id, b: Id) -> Id {
        if a == Id::ZERO || b == Id::ZERO {
            return a.max(b);
        }
        let ((first, x), (second, y)) = (self.split(a), self.split(b));
        if x == y {
            return self.scale(first + second, x);
        }
        let (a, b) = if x < y { (a, b) } else { (b, a) };
        let ((first, x), (second, y)) = (self.split_modest(a), self.split_modest(b));
        // c x ± c y = c (x ± y); otherwise only the sign of the first term moves out.
        let (common, a, b) = if first.abs() == second.abs() && x != Id::ONE {
            (first, x, self.scale(first.sign() * second.sign(), y))
        } else {
            (first.sign(), self.scale(first.sign(), a), self.scale(first.sign(), b))
        };
        let sum = self.insert(Node::Add(a, b));
        self.scale(common, sum)
    }

    /// `a * b`
    pub fn multiply(&mut self, a: Id, b: Id) -> Id {
        match (self.number(a), self.number(b)) {
            (Some(factor), _) => return self.scale(factor, b),
            (_, Some(factor)) => return self.scale(factor, a),
            _ => {}
        }
        let ((first, x), (second, y)) = (self.split_modest(a), self.split_modest(b));
        let ((base, m), (other_base, n)) = (self.as_power(x), self.as_power(y));
        // xᵐ xⁿ = xᵐ⁺ⁿ, unless that would cancel a pole.
        let product = if base == other_base && (m < 0) == (n < 0) && (m + n).abs() <= MAX_HALVES {
            self.half_power(base, m + n)
        } else {
            self.insert(Node::Multiply(x.min(y), x.max(y)))
        };
        self.scale(first * second, product)
    }

    fn as_power(&self, id: Id) -> (Id, i64) {
        if let Node::HalfPower(base, halves) = self[id] { (base, halves) } else { (id, 2) }
    }

    /// `a^(halves / 2)`
    pub fn half_power(&mut self, a: Id, halves: i64) -> Id {
        let exponent = Number::ratio(halves.into(), 2);
        match (self.number(a), halves) {
            (_, 0) => return Id::ONE,
            (_, 2) => return a,
            (Some(base), _) => return self.constant(base.pow(exponent)),
            _ if halves % 2 != 0 => return self.insert(Node::HalfPower(a, halves)),
            _ => {}
        }
        // 1/(c x) = (1/c)(1/x). In other powers c x is kept, and only its sign moves out.
        let sign = self.split(a).0.sign();
        let (factor, rest) =
            if halves == -2 { self.split_modest(a) } else { (sign, self.scale(sign, a)) };
        // (xᵐ)ⁿ = xᵐⁿ for whole n.
        let power = match self[rest] {
            Node::HalfPower(base, inner) if (inner * halves / 2).abs() <= MAX_HALVES => {
                self.half_power(base, inner * halves / 2)
            }
            _ => self.insert(Node::HalfPower(rest, halves)),
        };
        self.scale(factor.pow(exponent), power)
    }

    /// `a^b`
    pub fn power(&mut self, a: Id, b: Id) -> Id {
        let Some(exponent) = self.number(b) else { return self.insert(Node::Power(a, b)) };
        match (self.number(a), (exponent * 2.into()).integer()) {
            (Some(base), _) => self.constant(base.pow(exponent)),
            (_, Some(halves)) if (-MAX_HALVES..=MAX_HALVES).contains(&halves) => {
                self.half_power(a, halves)
            }
            _ => self.insert(Node::Power(a, b)),
        }
    }

    /// `function(a)`
    pub fn call(&mut self, function: Function, a: Id) -> Id {
        if let Some(number) = self.number(a) {
            return self.constant(function.at(number));
        }
        // f(−x) = ±f(x) for even and odd f.
        let sign = self.split(a).0.sign();
        let (outer, inner) = match function.parity() {
            Parity::Even => (Number::ONE, sign),
            Parity::Odd => (sign, sign),
            Parity::Neither => (Number::ONE, Number::ONE),
        };
        let argument = self.scale(inner, a);
        let value = self.insert(Node::Call(function, argument));
        self.scale(outer, value)
    }

    /// `hypot(a, b)`
    pub fn hypot(&mut self, a: Id, b: Id) -> Id {
        let (a, b) = (self.unsigned(a).0, self.unsigned(b).0);
        match (self.number(a), self.number(b)) {
            (Some(a), Some(b)) => self.constant(Number::rounded(a.value().hypot(b.value()))),
            _ if a.min(b) == Id::ZERO => self.call(Function::Abs, a.max(b)),
            _ => self.insert(Node::Hypot(a.min(b), a.max(b))),
        }
    }

    /// `atan2(y, x)`
    pub fn atan2(&mut self, y: Id, x: Id) -> Id {
        match (self.number(y), self.number(x)) {
            (Some(y), Some(x)) => self.constant(Number::rounded(y.value().atan2(x.value()))),
            _ => self.insert(Node::Atan2(y, x)),
        }
    }
}

//! Random formulas that are smooth and of moderate size wherever the tests evaluate them.

use fastrand::Rng;

/// The length of every array.
pub const LENGTH: usize = 7;

/// Writes random expressions.
pub struct Generator {
    rng: Rng,
    /// Whether to use arrays and sums.
    indexed: bool,
    /// The number of open sums. Their indices are `i0`, `i1` and so on, and lie in `0..LENGTH`.
    open: usize,
}

impl Generator {
    pub fn new(seed: u64, indexed: bool) -> Self {
        Self { rng: Rng::with_seed(seed), indexed, open: 0 }
    }

    /// A whole formula.
    pub fn formula(&mut self) -> String {
        let shared = self.expression(2);
        let (first, second) = (self.expression(4), self.expression(3));
        let (signature, kinetic) = match self.indexed {
            true => (
                format!("q[{LENGTH}]; p[{LENGTH}]"),
                format!("sum(i in 0..{LENGTH}, p[i]^2/(2*m[i]))"),
            ),
            false => ("x, y; u, w".into(), "u^2/2 + w^2/a".into()),
        };
        let outer = if self.indexed { self.sum(3) } else { self.expression(3) };
        format!(
            "let s = {shared}; let f(z) = z^2/2 + a*z*s; H({signature}; t) = {kinetic} + {first} - f({second}) + {outer}"
        )
    }

    fn pick(&mut self, choices: &[&'static str]) -> &'static str {
        choices[self.rng.usize(..choices.len())]
    }

    fn counter(&mut self) -> String {
        match self.open {
            0 => self.rng.usize(..LENGTH).to_string(),
            open => format!("i{}", self.rng.usize(..open).max(self.rng.usize(..open))),
        }
    }

    fn index(&mut self) -> String {
        let (i, j, shift) = (self.counter(), self.counter(), self.rng.i32(-3..=3));
        match self.rng.u8(..12) {
            0..=3 => format!("({i} + {shift}) % {LENGTH}"),
            4 => format!("{LENGTH} - 1 - {i}"),
            5 => format!("(2*{i} - {j}) % {LENGTH}"),
            6 => format!("({i}*{j} + {shift}) % {LENGTH}"),
            7 => format!("({i} + {j})/2"),
            _ => i,
        }
    }

    fn leaf(&mut self) -> String {
        match (self.rng.u8(..16), self.indexed) {
            (0..=2, _) => self.pick(&["2", "0.5", "(1/3)", "1", "pi", "a", "b", "t"]).into(),
            (_, false) => self.pick(&["x", "y", "x", "y", "x", "y", "a", "u", "w"]).into(),
            (3, true) => format!("({}/4)", self.counter()),
            _ => format!(
                "{}[{}]",
                self.pick(&["q", "q", "q", "q", "q", "q", "m", "m", "p"]),
                self.index()
            ),
        }
    }

    fn sum(&mut self, depth: usize) -> String {
        let (outer, name) = (self.counter(), format!("i{}", self.open));
        let range = match self.rng.u8(..8) {
            0 | 1 => format!("0..{outer}"),
            2 => format!("{outer} + 1..{LENGTH}"),
            3 => format!("1..={outer}"),
            4 => format!("1..{LENGTH} - 1"),
            _ => format!("0..{LENGTH}"),
        };
        self.open += 1;
        let term = self.expression(depth);
        self.open -= 1;
        format!("(sum({name} in {range}, {term})/4)")
    }

    fn expression(&mut self, depth: usize) -> String {
        if depth == 0 {
            return self.leaf();
        }
        if self.indexed && self.open < 3 && self.rng.u8(..4) == 0 {
            return self.sum(depth - 1);
        }
        let form = self.pick(&[
            "(A + B)",
            "(A + B)",
            "(A - B)",
            "(A - B)",
            "((A - B)^2)",
            "(A*B)",
            "(A*B)",
            "(A*B)",
            "(-A)",
            "(3*A - B/2)",
            "(A*B - A)",
            "((A/2)^3)",
            "(A/(2 + B^2))",
            "sqrt(1 + A^2)",
            "(B*(2 + A^2)^(-3/2))",
            "((1 + A^2)^0.3)",
            "((2 + sin(A))^cos(B))",
            "(1/(2 + A^2) - 3/(2 + A^2)^2)",
            "exp(-A^2)",
            "ln(2 + A^2)",
            "cos(A - B)",
            "tan(sin(A))",
            "asin(sin(A)/2)",
            "acos(cos(A)/2)",
            "atan(A)",
            "atan2(A, 3 + sin(B))",
            "sinh(sin(A))",
            "cosh(sin(A))",
            "tanh(atan(A))",
            "abs(sin(A) - 2)",
        ]);
        let (first, shorter) = (self.expression(depth - 1), self.rng.usize(..depth));
        form.replace('A', &first).replace('B', &self.expression(shorter))
    }
}

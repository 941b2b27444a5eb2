//! A formula with vectors is the same as that formula written out.

use fastrand::Rng;

use super::super::{Subject, compile};
use super::assert_same;

/// Draws expressions, each as the macro's text and as its components over flat arrays.
struct Writer {
    rng: Rng,
    /// The length of every vector.
    width: usize,
    /// The indices of the open sums.
    indices: Vec<String>,
}

const ROWS: usize = 5;

impl Writer {
    fn row(&mut self) -> String {
        match self.rng.choice(&self.indices) {
            Some(index) if self.rng.bool() => format!("({index} + 1) % {ROWS}"),
            Some(index) => index.clone(),
            None => self.rng.usize(..ROWS).to_string(),
        }
    }

    fn each(&self, component: impl Fn(usize) -> String) -> Vec<String> {
        (0..self.width).map(|k| format!("({})", component(k))).collect()
    }

    fn summed<T>(&mut self, term: impl FnOnce(&mut Self) -> T) -> (String, T) {
        let index = format!("i{}", self.indices.len());
        let end =
            self.indices.last().cloned().unwrap_or([2, ROWS][self.rng.usize(..2)].to_string());
        self.indices.push(index.clone());
        let term = term(self);
        self.indices.pop();
        (format!("{index} in 0..{end}"), term)
    }

    fn vector(&mut self, depth: usize) -> (String, Vec<String>) {
        let width = self.width;
        if depth == 0 {
            let (name, row) = (["x", "p", "c", "g"][self.rng.usize(..4)], self.row());
            return match name {
                "g" => (name.into(), self.each(|k| format!("g[{k}]"))),
                _ => (
                    format!("{name}[{row}]"),
                    self.each(|k| format!("{name}[({row})*{width} + {k}]")),
                ),
            };
        }
        let choice = self.rng.u8(..9);
        if choice == 0 {
            let (range, (a, parts)) = self.summed(|this| this.vector(depth - 1));
            return (
                format!("sum({range}, {a})"),
                self.each(|k| format!("sum({range}, {})", parts[k])),
            );
        }
        let ((a, x), (b, y), (s, z)) = (self.vector(depth - 1), self.vector(0), self.number(0));
        match choice {
            1 => (format!("({a} + {b})"), self.each(|k| format!("{} + {}", x[k], y[k]))),
            2 => (format!("(-{a} - {b})"), self.each(|k| format!("-{} - {}", x[k], y[k]))),
            3 => (format!("({s}*{a})"), self.each(|k| format!("{z}*{}", x[k]))),
            4 => (format!("({a}/m)"), self.each(|k| format!("{}/m", x[k]))),
            5 if width == 3 => {
                let term = |i: usize, j: usize| format!("{}*{}", x[i % 3], y[j % 3]);
                let parts =
                    self.each(|k| format!("{} - {}", term(k + 1, k + 2), term(k + 2, k + 1)));
                (format!("cross({a}, {b})"), parts)
            }
            6 => {
                let items: Vec<_> = (0..width).rev().map(|k| format!("{a}[{k}]")).collect();
                (format!("[{}]", items.join(", ")), x.into_iter().rev().collect())
            }
            7 => (
                format!("(if {s} > 0.01 {{ {a} }} else {{ {b} }})"),
                self.each(|k| format!("if {z} > 0.01 {{ {} }} else {{ {} }}", x[k], y[k])),
            ),
            _ => (format!("mix({a}, {b})"), self.each(|k| format!("{} - 2*{}", x[k], y[k]))),
        }
    }

    fn number(&mut self, depth: usize) -> (String, String) {
        if depth > 0 && self.rng.u8(..3) == 0 {
            let (range, (a, x)) = self.summed(|this| this.number(depth - 1));
            return (format!("sum({range}, {a})"), format!("sum({range}, {x})"));
        }
        let ((a, x), (b, y)) = (self.vector(depth), self.vector(depth / 2));
        let dot = |x: &[String], y: &[String]| {
            let terms: Vec<_> = x.iter().zip(y).map(|(x, y)| format!("{x}*{y}")).collect();
            format!("({})", terms.join(" + "))
        };
        match self.rng.u8(..4) {
            0 => (format!("{a}[1]"), x[1].clone()),
            1 => (format!("norm({a})^2"), dot(&x, &x)),
            2 if depth == 0 => (format!("norm({a})"), format!("sqrt{}", dot(&x, &x))),
            _ => (format!("dot({a}, {b})"), dot(&x, &y)),
        }
    }
}

#[test]
fn a_vector_formula_equals_its_written_out_form() {
    let mut polynomials = 0;
    for seed in 0..120 {
        let width = [2, 3, 3, 5][seed as usize % 4];
        let (vectors, numbers) =
            Writer { rng: Rng::with_seed(seed), width, indices: Vec::new() }.number(2);
        let (size, array) = (ROWS * width, format!("[{ROWS}][{width}]"));
        let text = format!(
            "struct S {{ m: f64, g: [f64; {width}], c: [[f64; {width}]; {ROWS}] }}
             let mix(a, b) = a - 2*b; H(x{array}; p{array}) = {vectors}"
        );
        let written_out = format!("H(x[{size}]; p[{size}]) = {numbers}");
        let degree = assert_same(&text, &written_out, seed).system.guarantee.degree;
        let expected = compile(&format!("#[approximate] {written_out}")).unwrap().guarantee.degree;
        assert_eq!(degree, expected, "{text}");
        polynomials += usize::from(degree.is_some());
    }
    assert!(polynomials > 60);
}

#[test]
fn other_forms_equal_theirs() {
    for (text, written_out) in [
        ("H(x[2]; p[2]) = cross(x, p)^2", "H = (x[0]*p[1] - x[1]*p[0])^2"),
        (
            "H(x[3]; p[3]) = dot(g, x) + norm(p - a)",
            "H = sum(k in 0..3, g[k]*x[k]) + sqrt(sum(k in 0..3, (p[k] - a[k])^2))",
        ),
        ("let last(v) = v[1]; H(q; p) = last(g)*q*p", "H = g[1]*q*p"),
        (
            "let d = 2*x - p; H(x[7]; p[7]) = sum(i in 0..d.len(), d[i]^4)",
            "H = sum(i in 0..7, (2*x[i] - p[i])^4)",
        ),
        (
            "let w = [1, 4, x[0], 2, 7, 3]; H(x[6]; p[6]) = sum(i in 0..6, sum(j in 0..i, w[j]*p[i]^2))",
            "H = sum(i in 0..6, sum(j in 0..i, p[i]^2*if j == 2 { x[0] } else if j < 2 { 1 + 3*j } else { 5*j - 13 }))",
        ),
        (
            "let near(d) = d - 0.3*round(d/0.3); H(x[2][3]; p[6]) = norm(near(x[0] - x[1]))",
            "let near(d) = d - 0.3*round(d/0.3); H = sqrt(sum(k in 0..3, near(x[k] - x[k + 3])^2))",
        ),
        (
            "let at(a, i) = a[i]; H(x[2][2]; p[4]) = dot(at(x, 1), x[0])",
            "H = x[0]*x[2] + x[1]*x[3]",
        ),
    ] {
        assert_same(text, written_out, 1);
    }
}

#[test]
fn vectors_cost_what_their_components_do_and_long_ones_stay_loops() {
    let cost = |text: &str| Subject::new(text, 0).system.kernels.gradient.cost;
    let vectors = "H(x[10][3]; p[10][3]) = sum(i in 0..10, dot(p[i], p[i])/(2*m[i])
        - sum(j in 0..i, m[i]*m[j]/norm(x[i] - x[j])))";
    let numbers = "H(x[30]; p[30]) = sum(i in 0..10, sum(k in 0..3, p[3*i + k]^2)/(2*m[i])
        - sum(j in 0..i, m[i]*m[j]/sqrt(sum(k in 0..3, (x[3*i + k] - x[3*j + k])^2))))";
    assert_eq!(cost(vectors), cost(numbers));
    let nodes = |n| {
        let text = format!("H(q[{n}]; p[{n}]) = dot(p, p)/2 + norm(2*q - p)^4");
        compile(&text).unwrap().graph.size()
    };
    assert!(nodes(4000) < 2 * nodes(40));
}

#[test]
fn a_formula_keeps_its_own_meaning_of_a_new_word() {
    let text =
        "let dot(a, b) = a - b; let round(a) = 3*a; H(max; norm) = dot(max, round(norm))*len";
    assert_same(text, text, 0);
    assert_same("H(max; p) = max(max, p)", "H = if max > p { max } else { p }", 0);
}

//! An independent reading of formulas: a direct interpreter of their text on hyper-dual numbers.
//!
//! It shares no code with the macro. The workspace's `tests/formula` includes this file too.

use std::collections::HashMap;

/// `[f, ∂f/∂a, ∂f/∂b, ∂²f/∂a∂b]` for two directions a and b.
pub type Jet = [f64; 4];

/// The value of the formula `text`, given every variable and parameter as a list of jets.
pub fn evaluate(text: &str, inputs: &HashMap<String, Vec<Jet>>) -> Jet {
    let tokens = tokenise(text);
    let mut statements: Vec<_> = tokens.split(|token| token == "let" || token == "const").collect();
    let last = statements.pop().unwrap();
    let (definition, energy) = last.split_at(last.iter().position(|token| token == "H").unwrap());
    let definitions = statements.into_iter().chain([definition]).skip(1);
    let definitions = definitions.map(|tokens| (&*tokens[0], &tokens[1..])).collect();
    let context = Context { inputs, definitions };
    Reader { context: &context, tokens: after_equals(energy), locals: Vec::new(), in_index: false }
        .terms()
}

fn tokenise(text: &str) -> Vec<String> {
    let spaced = text.replace("..=", " to_last ").replace("..", " to ");
    let is_word = |c: &char| c.is_alphanumeric() || matches!(c, '_' | '.');
    let characters: Vec<_> = spaced.chars().collect();
    let tokens = characters.chunk_by(|a, b| is_word(a) && is_word(b)).map(String::from_iter);
    tokens.filter(|token| !token.trim().is_empty()).collect()
}

fn after_equals(tokens: &[String]) -> &[String] {
    &tokens[tokens.iter().position(|token| token == "=").unwrap() + 1..]
}

struct Context<'a> {
    inputs: &'a HashMap<String, Vec<Jet>>,
    definitions: HashMap<&'a str, &'a [String]>,
}

struct Reader<'a> {
    context: &'a Context<'a>,
    tokens: &'a [String],
    locals: Vec<(&'a str, Jet)>,
    in_index: bool,
}

impl<'a> Reader<'a> {
    fn take(&mut self) -> &'a str {
        self.tokens.split_off_first().unwrap()
    }

    fn eat(&mut self, token: &str) -> bool {
        self.tokens.first().is_some_and(|next| next == token) && self.take() == token
    }

    /// A condition, as 1 or 0, or else a number.
    fn either(&mut self) -> Jet {
        let first = self.both();
        if self.eat("|") && self.eat("|") {
            truth(first[0] + self.either()[0] > 0.0)
        } else {
            first
        }
    }

    fn both(&mut self) -> Jet {
        let first = self.comparison();
        if self.eat("&") && self.eat("&") { truth(first[0] * self.both()[0] > 0.0) } else { first }
    }

    fn comparison(&mut self) -> Jet {
        if self.eat("!") {
            return truth(self.comparison()[0] == 0.0);
        }
        let left = self.terms();
        let Some(first) = ["<", ">", "=", "!"].into_iter().find(|symbol| self.eat(symbol)) else {
            return left;
        };
        let (or_equal, a, b) = (self.eat("="), left[0], self.terms()[0]);
        truth(match first {
            "<" => a < b || or_equal && a == b,
            ">" => a > b || or_equal && a == b,
            _ => (a == b) == (first == "="),
        })
    }

    /// Reads an `if` from after its keyword, and evaluates a branch only if it is `wanted`.
    fn choice(&mut self, wanted: bool) -> Option<Jet> {
        let holds = self.either()[0] > 0.0;
        let yes = self.branch(wanted && holds);
        assert!(self.eat("else"));
        let rest = wanted && !holds;
        yes.or(if self.eat("if") { self.choice(rest) } else { self.branch(rest) })
    }

    fn branch(&mut self, wanted: bool) -> Option<Jet> {
        assert!(self.eat("{"));
        let value = wanted.then(|| self.terms());
        self.skip_past("{", "}");
        value
    }

    fn skip_past(&mut self, opening: &str, closing: &str) {
        let mut open = 1;
        while open > 0 {
            let token = self.take();
            open += i32::from(token == opening) - i32::from(token == closing);
        }
    }

    fn terms(&mut self) -> Jet {
        let mut total = self.factors();
        loop {
            let sign = if self.eat("+") {
                1.0
            } else if self.eat("-") {
                -1.0
            } else {
                return total;
            };
            total = add(total, sign, self.factors());
        }
    }

    fn factors(&mut self) -> Jet {
        let mut total = self.signed();
        loop {
            total = if self.eat("*") {
                multiply(total, self.signed())
            } else if self.eat("%") {
                let divisor = self.signed();
                add(total, -(total[0] / divisor[0]).floor(), divisor)
            } else if !self.eat("/") {
                return total;
            } else if self.in_index {
                constant(total[0].div_euclid(self.signed()[0]))
            } else {
                multiply(total, power(self.signed(), constant(-1.0)))
            };
        }
    }

    fn signed(&mut self) -> Jet {
        if self.eat("-") {
            return self.signed().map(|part| -part);
        }
        let base = self.operand();
        if self.eat("^") { power(base, self.signed()) } else { base }
    }

    fn index(&mut self) -> i64 {
        let outer = std::mem::replace(&mut self.in_index, true);
        let value = self.terms()[0];
        self.in_index = outer;
        value as i64
    }

    fn arguments(&mut self) -> Vec<Jet> {
        let mut arguments = vec![self.either()];
        while self.take() == "," {
            arguments.push(self.terms());
        }
        arguments
    }

    fn operand(&mut self) -> Jet {
        let token = self.take();
        if let Ok(number) = token.parse() {
            return constant(number);
        }
        match token {
            "(" => return self.arguments()[0],
            "sum" => return self.sum(),
            "if" => return self.choice(true).unwrap(),
            _ => {}
        }
        if let Some(&(_, value)) = self.locals.iter().find(|(name, _)| *name == token) {
            return value;
        }
        if let Some(values) = self.context.inputs.get(token) {
            let index = if self.eat("[") { (self.index(), self.take()).0 } else { 0 };
            return values[index as usize];
        }
        let arguments = if self.eat("(") { self.arguments() } else { Vec::new() };
        let Some(definition) = self.context.definitions.get(token) else {
            return builtin(token, &arguments);
        };
        let locals =
            definition.iter().skip(1).step_by(2).map(|name| &**name).zip(arguments).collect();
        Reader { tokens: after_equals(definition), locals, in_index: false, ..*self }.terms()
    }

    fn sum(&mut self) -> Jet {
        let [_, name, _] = [(); 3].map(|()| self.take());
        let (start, inclusive, end) = (self.index(), self.take() == "to_last", self.index());
        let term = &self.tokens[1..];
        let mut total = constant(0.0);
        for index in start..end + i64::from(inclusive) {
            let locals = [&[(name, constant(index as f64))], &self.locals[..]].concat();
            total = add(total, 1.0, Reader { tokens: term, locals, ..*self }.terms());
        }
        self.skip_past("(", ")");
        total
    }
}

fn constant(value: f64) -> Jet {
    [value, 0.0, 0.0, 0.0]
}

fn truth(holds: bool) -> Jet {
    constant(f64::from(u8::from(holds)))
}

fn add(x: Jet, factor: f64, y: Jet) -> Jet {
    std::array::from_fn(|part| x[part] + factor * y[part])
}

fn multiply(x: Jet, y: Jet) -> Jet {
    let mixed = x[0] * y[3] + x[1] * y[2] + x[2] * y[1] + x[3] * y[0];
    [x[0] * y[0], x[0] * y[1] + x[1] * y[0], x[0] * y[2] + x[2] * y[0], mixed]
}

/// f(x), from f, f′ and f″ there.
fn chain(x: Jet, [value, slope, curvature]: [f64; 3]) -> Jet {
    if x[1..] == [0.0; 3] {
        return constant(value);
    }
    [value, slope * x[1], slope * x[2], slope * x[3] + curvature * x[1] * x[2]]
}

fn power(x: Jet, exponent: Jet) -> Jet {
    let [n, 0.0, 0.0, 0.0] = exponent else {
        return builtin("exp", &[multiply(exponent, builtin("ln", &[x]))]);
    };
    chain(x, [x[0].powf(n), n * x[0].powf(n - 1.0), n * (n - 1.0) * x[0].powf(n - 2.0)])
}

fn builtin(name: &str, arguments: &[Jet]) -> Jet {
    let Some(&jet) = arguments.first() else {
        assert_eq!(name, "pi");
        return constant(std::f64::consts::PI);
    };
    let x = jet[0];
    let ratio = |a, b| multiply(a, power(b, constant(-1.0)));
    let arc = (1.0 - x * x).sqrt();
    let of = |name, jet| builtin(name, &[jet]);
    let (one, last) = (constant(1.0), arguments[arguments.len() - 1]);
    let root = |sign, other| of("sqrt", add(multiply(jet, jet), sign, multiply(other, other)));
    let taylor = match name {
        "min" => return if x < last[0] { jet } else { last },
        "max" => return if x > last[0] { jet } else { last },
        "clamp" => return builtin("min", &[builtin("max", &arguments[..2]), last]),
        "hypot" => return root(1.0, last),
        "ln_1p" => return of("ln", add(one, 1.0, jet)),
        "exp_m1" => return add(of("exp", jet), -1.0, one),
        "log2" => return ratio(of("ln", jet), constant(2f64.ln())),
        "log10" => return ratio(of("ln", jet), constant(10f64.ln())),
        "asinh" => return of("ln", add(jet, 1.0, root(1.0, one))),
        "acosh" => return of("ln", add(jet, 1.0, root(-1.0, one))),
        "atanh" => return of("ln", of("sqrt", ratio(add(one, 1.0, jet), add(one, -1.0, jet)))),
        "erfc" => return add(one, -1.0, of("erf", jet)),
        "erf" => {
            // erf x = (2/√π) exp(−x²) Σ 2ⁿ x²ⁿ⁺¹/(2n + 1)!!
            let slope = std::f64::consts::FRAC_2_SQRT_PI * (-x * x).exp();
            let series =
                (1..200).rfold(1.0, |rest, n| 1.0 + rest * 2.0 * x * x / f64::from(2 * n + 1));
            [slope * x * series, slope, -2.0 * x * slope]
        }
        "cbrt" => [x.cbrt(), x.cbrt() / (3.0 * x), -2.0 * x.cbrt() / (9.0 * x * x)],
        "floor" => [x.floor(), 0.0, 0.0],
        "round" => [x.round(), 0.0, 0.0],
        "sqrt" => return power(jet, constant(0.5)),
        "tan" => return ratio(builtin("sin", arguments), builtin("cos", arguments)),
        "tanh" => return ratio(builtin("sinh", arguments), builtin("cosh", arguments)),
        "atan2" => {
            let [_, a, b, mixed] = builtin("atan", &[ratio(jet, arguments[1])]);
            return [x.atan2(arguments[1][0]), a, b, mixed];
        }
        "exp" => [x.exp(); 3],
        "ln" => [x.ln(), 1.0 / x, -1.0 / (x * x)],
        "sin" => [x.sin(), x.cos(), -x.sin()],
        "cos" => [x.cos(), -x.sin(), -x.cos()],
        "asin" => [x.asin(), 1.0 / arc, x / arc.powi(3)],
        "acos" => [x.acos(), -1.0 / arc, -x / arc.powi(3)],
        "atan" => [x.atan(), 1.0 / (1.0 + x * x), -2.0 * x / (1.0 + x * x).powi(2)],
        "sinh" => [x.sinh(), x.cosh(), x.sinh()],
        "cosh" => [x.cosh(), x.sinh(), x.cosh()],
        "abs" => [x.abs(), x.signum(), 0.0],
        _ => panic!("the reference does not know `{name}`"),
    };
    chain(jet, taylor)
}

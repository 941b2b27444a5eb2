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
                constant(total[0].rem_euclid(self.signed()[0]))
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
        let mut arguments = vec![self.terms()];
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
        let mut open = 1;
        while open > 0 {
            open += match self.take() {
                "(" => 1,
                ")" => -1,
                _ => 0,
            };
        }
        total
    }
}

fn constant(value: f64) -> Jet {
    [value, 0.0, 0.0, 0.0]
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
    let taylor = match name {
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

//! Runs the tokens that the emitter writes, so that thousands of formulas can be tested without rustc.

use std::collections::HashMap;

use proc_macro2::{Delimiter, TokenStream, TokenTree};

/// The variables of a running kernel. Indices are held as `f64` too.
#[derive(Default)]
pub struct Machine {
    /// Each name with its elements; a scalar has one.
    pub memory: HashMap<String, Vec<f64>>,
    /// The calls of the Hessian's `add`.
    pub entries: Vec<(usize, usize, f64)>,
    /// The calls of a constraint's or an invariant's `value`.
    pub rows: Vec<(usize, f64)>,
    /// Whether every result is rounded to `f32`.
    pub single: bool,
    /// Whether `prepare` has reported an underflow.
    pub underflow: bool,
    /// How often each function or operator was applied to real numbers.
    pub counts: HashMap<String, usize>,
}

/// Tokens in a form that is quick to walk.
enum Token {
    Word(String),
    Number(u64),
    Group(Delimiter, Vec<Token>),
}

fn convert(tokens: TokenStream) -> Vec<Token> {
    let convert = |token| match token {
        TokenTree::Group(group) => Token::Group(group.delimiter(), convert(group.stream())),
        TokenTree::Literal(text) if text.to_string().starts_with('"') => Token::Word(String::new()),
        TokenTree::Literal(number) => Token::Number(
            number
                .to_string()
                .trim_end_matches(".0")
                .trim_end_matches("isize")
                .trim_end_matches('_')
                .parse()
                .unwrap(),
        ),
        other => Token::Word(other.to_string()),
    };
    tokens.into_iter().map(convert).collect()
}

impl Token {
    fn word(&self) -> &str {
        if let Self::Word(word) = self { word } else { "" }
    }
}

impl Machine {
    /// A machine that rounds to `f32` if it is `single`.
    pub fn new(single: bool) -> Self {
        Self { single, ..Self::default() }
    }

    /// Runs a block and returns its value.
    pub fn run(&mut self, block: TokenStream) -> f64 {
        let [Token::Group(_, body)] = &convert(block)[..] else { panic!("expected a block") };
        let result = self.statements(body);
        self.expression(result)
    }

    /// Runs the statements and returns the tokens after them.
    fn statements<'a>(&mut self, mut tokens: &'a [Token]) -> &'a [Token] {
        loop {
            let find = |word| tokens.iter().position(|token| token.word() == word);
            if tokens.first().is_some_and(|token| ["while", "if"].contains(&token.word())) {
                let end = tokens
                    .iter()
                    .position(|token| matches!(token, Token::Group(Delimiter::Brace, _)))
                    .unwrap();
                let Token::Group(_, body) = &tokens[end] else { unreachable!() };
                let less = find("<").unwrap();
                while self.expression(&tokens[1..less]) < self.expression(&tokens[less + 1..end]) {
                    if body[0].word() == "__outcome" {
                        self.underflow = true;
                    } else {
                        self.statements(body);
                    }
                    if tokens[0].word() == "if" {
                        break;
                    }
                }
                tokens = &tokens[end + 1..];
            } else if let Some(end) = find(";") {
                self.statement(&tokens[..end]);
                tokens = &tokens[end + 1..];
            } else {
                return tokens;
            }
        }
    }

    fn statement(&mut self, tokens: &[Token]) {
        let Some(equals) = tokens.iter().position(|token| token.word() == "=") else {
            let [_, Token::Group(_, arguments)] = tokens else {
                panic!("expected a call of `add`")
            };
            return match self.arguments(arguments)[..] {
                [row, column, term] => self.entries.push((row as usize, column as usize, term)),
                [row, term] => self.rows.push((row as usize, term)),
                _ => panic!("`add` takes three"),
            };
        };
        if let [Token::Group(Delimiter::Bracket, array)] = &tokens[equals + 1..] {
            let values = vec![self.expression(&array[..1]); self.index(&array[2..])];
            self.memory.insert(tokens[equals - 1].word().into(), values);
            return;
        }
        let value = self.expression(&tokens[equals + 1..]);
        match &tokens[..equals] {
            [array, Token::Group(_, index)] => {
                let index = self.index(index);
                self.memory.get_mut(array.word()).unwrap()[index] = value;
            }
            [name, plus] if plus.word() == "+" => {
                self.memory.get_mut(name.word()).unwrap()[0] += value
            }
            [.., name] => drop(self.memory.insert(name.word().into(), vec![value])),
            [] => panic!("expected a place"),
        }
    }

    fn index(&mut self, tokens: &[Token]) -> usize {
        let counts = std::mem::take(&mut self.counts);
        let index = self.expression(tokens);
        self.counts = counts;
        assert!(index >= 0.0, "negative index");
        index as usize
    }

    fn arguments(&mut self, tokens: &[Token]) -> Vec<f64> {
        tokens
            .split(|token| token.word() == ",")
            .map(|argument| self.expression(argument))
            .collect()
    }

    fn count(&mut self, operation: &str) {
        *self.counts.entry(operation.into()).or_default() += 1;
    }

    fn expression(&mut self, tokens: &[Token]) -> f64 {
        let value = self.exact(tokens);
        if self.single { (value as f32).into() } else { value }
    }

    fn exact(&mut self, tokens: &[Token]) -> f64 {
        let last = |words: &[&str]| {
            tokens.iter().rposition(|token| words.contains(&token.word())).filter(|&at| at > 0)
        };
        if let Some(at) = last(&["+", "-"]).or_else(|| last(&["*", "/", "%"])) {
            let (a, b) = (self.expression(&tokens[..at]), self.expression(&tokens[at + 1..]));
            self.count(tokens[at].word());
            return match tokens[at].word() {
                "+" => a + b,
                "-" => a - b,
                "*" => a * b,
                "%" => a % b,
                _ if tokens[at - 1].word() == "__Usize" => (a / b).trunc(),
                _ => a / b,
            };
        }
        match tokens {
            [minus, rest @ ..] if minus.word() == "-" => {
                self.count("neg");
                -self.expression(rest)
            }
            [value @ .., cast, _] if cast.word() == "as" => self.expression(value),
            [Token::Number(number)] => *number as f64,
            [function, .., Token::Group(_, bits)] if function.word() == "__number" => {
                let [Token::Number(bits)] = bits[..] else { panic!("expected bits") };
                f64::from_bits(bits)
            }
            [Token::Group(_, inner)] => self.expression(inner),
            [.., Token::Word(name)] => self.memory[name][0],
            [.., array, Token::Group(Delimiter::Bracket, index)] => {
                let index = self.index(index);
                self.memory[array.word()][index]
            }
            [.., function, Token::Group(_, arguments)] => {
                let arguments = self.arguments(arguments);
                self.count(function.word());
                call(function.word(), &arguments)
            }
            _ => panic!("unexpected tokens"),
        }
    }
}

fn call(function: &str, arguments: &[f64]) -> f64 {
    match (function, arguments) {
        // `>` ends `__whole::<__A>`.
        (">" | "lift", &[x]) => x,
        ("mul_add", &[a, b, c]) => a.mul_add(b, c),
        ("sqrt", &[x]) => x.sqrt(),
        ("sign", &[x]) => x.signum(),
        ("powf", &[a, b]) => a.powf(b),
        ("atan2", &[y, x]) => y.atan2(x),
        ("hypot", &[a, b]) => a.hypot(b),
        ("pick", &[condition, ..]) if condition.is_nan() => condition,
        ("pick", &[condition, yes, no]) => [no, yes][usize::from(condition > 0.0)],
        ("max", &[a, b]) => a.max(b),
        ("rem_euclid", &[a, b]) => a.rem_euclid(b),
        ("div_euclid", &[a, b]) => a.div_euclid(b),
        (name, &[x]) => {
            let function =
                crate::graph::Function::PUBLIC.into_iter().find(|function| function.name() == name);
            function.unwrap().at(crate::graph::Number::rounded(x)).value()
        }
        _ => panic!("unexpected call of `{function}`"),
    }
}

//! The precedence parser. Rust's own grammar will not do: it reads `^` as XOR, looser than `+`.

use proc_macro2::{Delimiter, Group, Literal, TokenTree};
use syn::Lit;

use super::cursor::check_depth;
use super::{Counting, Cursor, Expr, Kind, Name, Operator, condition};
use crate::error::{Extent, Result, fail};
use crate::graph::Number;

const SUM_FORM: &str = "a sum of the form `sum(i in 0..N, term)`";
/// Words that start a line. After an operand they mean that a `;` is missing, not a `*`.
const OPENERS: [&str; 9] =
    ["let", "const", "H", "for", "force", "source", "bracket", "constraint", "invariant"];

/// Reads one expression.
pub fn parse(input: &mut Cursor) -> Result<Expr> {
    terms(input, 0)
}

/// Reads an expression that fills `input`.
pub fn parse_all(input: Cursor) -> Result<Expr> {
    whole(input, 0)
}

/// Reads an expression that fills `input`, inside `depth` others.
pub fn whole(mut input: Cursor, depth: usize) -> Result<Expr> {
    let expr = terms(&mut input, depth)?;
    input.finish("an operator: `+`, `-`, `*`, `/` or `^`")?;
    Ok(expr)
}

/// Reads one expression inside `depth` others.
pub fn terms(input: &mut Cursor, depth: usize) -> Result<Expr> {
    chain(input, &[Operator::Add, Operator::Subtract], |input| factors(input, depth))
}

fn factors(input: &mut Cursor, depth: usize) -> Result<Expr> {
    let operators = [Operator::Multiply, Operator::Divide, Operator::Remainder];
    chain(input, &operators, |input| signed(input, depth))
}

fn chain(
    input: &mut Cursor,
    operators: &[Operator],
    mut operand: impl FnMut(&mut Cursor) -> Result<Expr>,
) -> Result<Expr> {
    let first = operand(input)?;
    let mut rest = Vec::new();
    while let Some(&operator) = operators.iter().find(|op| input.eat(&op.symbol().to_string())) {
        rest.push((operator, operand(input)?));
    }
    let Some((_, last)) = rest.last() else { return Ok(first) };
    let extent = first.extent.to(last.extent);
    Ok(Expr { kind: Kind::Chain(Box::new(first), rest), extent })
}

/// A power with any signs before it: `-a^b` is −(aᵇ), and `a^b^c` is a^(b^c).
fn signed(input: &mut Cursor, depth: usize) -> Result<Expr> {
    check_depth(depth, input.span())?;
    let start = Extent::from(input.span());
    if input.eat("+") {
        return signed(input, depth + 1);
    }
    if input.eat("-") {
        let operand = signed(input, depth + 1)?;
        return Ok(Expr { extent: start.to(operand.extent), kind: Kind::Negative(operand.into()) });
    }
    let base = with_suffixes(input, depth + 1)?;
    reject_foreign_notation(input)?;
    if !input.eat("^") {
        return Ok(base);
    }
    let exponent = signed(input, depth + 1)?;
    Ok(Expr { extent: start.to(exponent.extent), kind: Kind::Power(base.into(), exponent.into()) })
}

/// Catches `a**b` and `a b` after an operand.
fn reject_foreign_notation(input: &Cursor) -> Result<()> {
    let juxtaposed = match (input.peek(0), input.peek(1)) {
        (Some(first), Some(second)) if input.sees("**") => {
            return fail(Extent::from(first.span()).to(second.span()), "write a power with `^`");
        }
        (Some(TokenTree::Ident(word)), _) if word == "as" => {
            return fail(word, "every number in a formula is real already; remove the cast");
        }
        (Some(TokenTree::Ident(word)), _) => !OPENERS.iter().any(|opener| word == opener),
        (Some(TokenTree::Group(group)), _) if group.delimiter() == Delimiter::Brace => false,
        (Some(TokenTree::Literal(_) | TokenTree::Group(_)), _) => true,
        _ => false,
    };
    if juxtaposed {
        input.expected("an operator before this; write a product with `*`")
    } else {
        Ok(())
    }
}

/// An operand with its indices and method calls.
fn with_suffixes(input: &mut Cursor, mut depth: usize) -> Result<Expr> {
    let mut receiver = operand(input, depth)?;
    loop {
        let index = input.eat_group(Delimiter::Bracket);
        if index.is_none() && (input.sees("..") || !input.eat(".")) {
            return Ok(receiver);
        }
        depth += 1;
        check_depth(depth, input.span())?;
        if let Some(group) = index {
            let extent = receiver.extent.to(group.span());
            let index = whole(Cursor::inside(&group), depth - 1)?;
            receiver = Expr { kind: Kind::Element(receiver.into(), index.into()), extent };
            continue;
        }
        let method = input.name("a method, as in `x.sin()`")?;
        let Some(group) = input.eat_group(Delimiter::Parenthesis) else {
            let message = "a formula cannot read a field; give the value a plain name first";
            return fail(receiver.extent.to(&method), message);
        };
        let extent = receiver.extent.to(group.span());
        let mut arguments = arguments(&group, depth)?;
        let kind = if matches!(&*method.text, "powi" | "powf") {
            let (Some(exponent), true) = (arguments.pop(), arguments.is_empty()) else {
                return fail(group.span(), format!("`{method}` takes one exponent"));
            };
            Kind::Power(receiver.into(), exponent.into())
        } else {
            arguments.insert(0, receiver);
            Kind::Call(method, arguments)
        };
        receiver = Expr { kind, extent };
    }
}

fn operand(input: &mut Cursor, depth: usize) -> Result<Expr> {
    if let Some(group) =
        input.eat_group(Delimiter::Parenthesis).or_else(|| input.eat_group(Delimiter::None))
    {
        return Ok(Expr { extent: group.span().into(), ..whole(Cursor::inside(&group), depth)? });
    }
    if let Some(group) = input.eat_group(Delimiter::Bracket) {
        let items = arguments(&group, depth)?;
        if items.is_empty() {
            return fail(group.span(), "a vector needs a component");
        }
        return Ok(Expr { kind: Kind::Vector(items), extent: group.span().into() });
    }
    if input.sees_word(0, "if") {
        return condition::choice(input, depth);
    }
    if let Some(TokenTree::Literal(literal)) = input.peek(0).cloned() {
        input.take();
        return Ok(Expr { kind: Kind::Number(number(&literal)?), extent: literal.span().into() });
    }
    let name = input.name("a number, a name or `(`")?;
    named(input, name, depth)
}

fn named(input: &mut Cursor, name: Name, depth: usize) -> Result<Expr> {
    let start = Extent::from(&name);
    if input.sees("::") {
        return fail(
            start,
            "a formula cannot follow a path; use a plain name, such as `pi` or `sin`",
        );
    }
    let Some(group) = input.eat_group(Delimiter::Parenthesis) else {
        return Ok(Expr { kind: Kind::Name(name), extent: start });
    };
    let kind = if name.text == "sum" {
        sum(Cursor::inside(&group), depth)?
    } else {
        Kind::Call(name, arguments(&group, depth)?)
    };
    Ok(Expr { kind, extent: start.to(group.span()) })
}

/// Reads the expressions in `group`, with commas between them.
pub fn arguments(group: &Group, depth: usize) -> Result<Vec<Expr>> {
    let mut input = Cursor::inside(group);
    let arguments = input.list(|input| terms(input, depth))?;
    input.finish("`,` or an operator")?;
    Ok(arguments)
}

/// Reads `index in start..end`, which is part of `form`.
pub fn counting(input: &mut Cursor, form: &str, depth: usize) -> Result<Counting> {
    if !input.sees_word(1, "in") {
        return input.expected(form);
    }
    let index = input.name(form)?;
    input.take();
    let start = terms(input, depth)?;
    let inclusive = input.eat("..=");
    if !inclusive && !input.eat("..") {
        return input.expected("a range, `start..end` or `start..=last`");
    }
    Ok(Counting { index, start, end: terms(input, depth)?, inclusive })
}

fn sum(mut input: Cursor, depth: usize) -> Result<Kind> {
    let counting = counting(&mut input, SUM_FORM, depth)?;
    if !input.eat(",") {
        return input.expected(SUM_FORM);
    }
    if input.sees_word(1, "in") {
        return fail(
            input.span(),
            "a sum has one index; nest them: `sum(i in …, sum(j in …, term))`",
        );
    }
    let term = terms(&mut input, depth)?;
    input.eat(",");
    input.finish(SUM_FORM)?;
    Ok(Kind::Sum(counting.into(), term.into()))
}

fn number(literal: &Literal) -> Result<Number> {
    let parsed = Lit::new(literal.clone());
    let (digits, suffix) = match &parsed {
        Lit::Int(int) => (int.base10_digits(), int.suffix()),
        Lit::Float(float) => (float.base10_digits(), float.suffix()),
        _ => return fail(literal.span(), "expected a number"),
    };
    const TYPES: [&str; 9] = ["", "f64", "f32", "usize", "isize", "u32", "i32", "u64", "i64"];
    if !TYPES.contains(&suffix) {
        return fail(literal.span(), format!("write a product with `*`: `{digits}*{suffix}`"));
    }
    Ok(Number::from_decimal(digits))
}

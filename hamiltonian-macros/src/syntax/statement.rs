//! Parses the statements after H. Their words mean nothing anywhere else.

use proc_macro2::Delimiter;

use super::cursor::check_depth;
use super::formula::{right_hand_side, skip_doc_comments};
use super::{Counting, Cursor, Expr, expression};
use crate::error::{Result, fail};

const FORMS: &str =
    "`force`, `source`, `bracket`, `constraint`, `invariant` or `for`; definitions go before H";

/// A line after H.
pub enum Statement {
    /// `force(coordinate) = value;`
    Force(Expr, Expr),
    /// `source(variable) = value;`
    Source(Expr, Expr),
    /// `bracket(a, b) = value;`
    Bracket([Expr; 2], Expr),
    /// `constraint left = right;`
    Constraint([Expr; 2]),
    /// `invariant value;`
    Invariant(Expr),
    /// `for index in start..end { statements }`
    For(Counting, Vec<Statement>),
}

/// Reads statements to the end of `input`, inside `depth` loops.
pub fn parse_all(input: &mut Cursor, depth: usize) -> Result<Vec<Statement>> {
    check_depth(depth, input.span())?;
    let mut statements = Vec::new();
    skip_doc_comments(input)?;
    while !input.is_empty() {
        let statement = statement(input, depth)?;
        if !input.eat(";") && !matches!(statement, Statement::For(..)) {
            input.finish("an operator or `;`")?;
        }
        statements.push(statement);
        skip_doc_comments(input)?;
    }
    Ok(statements)
}

fn statement(input: &mut Cursor, depth: usize) -> Result<Statement> {
    Ok(if input.eat_word("force") {
        let [target] = targets(input, "force(q)")?;
        Statement::Force(target, right_hand_side(input)?)
    } else if input.eat_word("source") {
        let [target] = targets(input, "source(a)")?;
        Statement::Source(target, right_hand_side(input)?)
    } else if input.eat_word("bracket") {
        Statement::Bracket(targets(input, "bracket(a, b)")?, right_hand_side(input)?)
    } else if input.eat_word("constraint") {
        let left = expression::parse(input)?;
        if input.sees("==") || !input.sees("=") {
            return input.expected("`=`: a constraint is an equation, as in `constraint x^2 = 1;`");
        }
        Statement::Constraint([left, right_hand_side(input)?])
    } else if input.eat_word("invariant") {
        Statement::Invariant(expression::parse(input)?)
    } else if input.eat_word("for") {
        let form = "a loop of the form `for i in 0..N { statements }`";
        let counting = expression::counting(input, form, 0)?;
        let Some(body) = input.eat_group(Delimiter::Brace) else { return input.expected(form) };
        Statement::For(counting, parse_all(&mut Cursor::inside(&body), depth + 1)?)
    } else {
        return input.expected(FORMS);
    })
}

fn targets<const N: usize>(input: &mut Cursor, form: &str) -> Result<[Expr; N]> {
    let (span, message) = (input.span(), format!("expected the form `{form} = …;`"));
    let Some(group) = input.eat_group(Delimiter::Parenthesis) else { return fail(span, message) };
    expression::arguments(&group, 0)?.try_into().or_else(|_| fail(span, message))
}

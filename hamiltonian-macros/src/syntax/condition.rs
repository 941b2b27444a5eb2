//! Parses `if` and its conditions.

use proc_macro2::{Delimiter, TokenTree};

use super::cursor::check_depth;
use super::{Cursor, Expr, Kind, expression};
use crate::error::{Extent, Result, fail};

/// What an `if` tests.
pub enum Condition {
    Compare(Relation, [Expr; 2]),
    Not(Box<Condition>),
    /// `a && b && …`
    All(Vec<Condition>),
    /// `a || b || …`
    Any(Vec<Condition>),
}

/// A comparison.
#[derive(Clone, Copy)]
pub enum Relation {
    AtMost,
    AtLeast,
    Below,
    Above,
    Equal,
    Unequal,
}

impl Relation {
    /// Each comes before any whose symbol starts its own.
    const ALL: [Self; 6] =
        [Self::AtMost, Self::AtLeast, Self::Below, Self::Above, Self::Equal, Self::Unequal];

    /// How the comparison is written.
    pub fn symbol(self) -> &'static str {
        ["<=", ">=", "<", ">", "==", "!="][self as usize]
    }
}

/// Reads `if condition { yes } else { no }`, where `else if` may stand for `else`.
pub fn choice(input: &mut Cursor, depth: usize) -> Result<Expr> {
    check_depth(depth, input.span())?;
    let start = Extent::from(input.span());
    input.take();
    let condition = any(input, depth)?;
    let yes = branch(input, depth)?;
    if !input.eat_word("else") {
        return fail(start.to(yes.extent), "an `if` needs a value either way; add `else { 0 }`");
    }
    let no =
        if input.sees_word(0, "if") { choice(input, depth + 1)? } else { branch(input, depth)? };
    Ok(Expr { extent: start.to(no.extent), kind: Kind::If(condition.into(), [yes, no].into()) })
}

fn branch(input: &mut Cursor, depth: usize) -> Result<Expr> {
    let Some(group) = input.eat_group(Delimiter::Brace) else {
        return input.expected("a value in braces");
    };
    Ok(Expr { extent: group.span().into(), ..expression::whole(Cursor::inside(&group), depth)? })
}

fn any(input: &mut Cursor, depth: usize) -> Result<Condition> {
    let all = |input: &mut Cursor| joined(input, "&&", |input| single(input, depth));
    joined(input, "||", |input| all(input).map(Condition::All)).map(Condition::Any)
}

fn joined(
    input: &mut Cursor,
    symbol: &str,
    part: impl Fn(&mut Cursor) -> Result<Condition>,
) -> Result<Vec<Condition>> {
    let mut parts = vec![part(input)?];
    while input.eat(symbol) {
        parts.push(part(input)?);
    }
    Ok(parts)
}

fn single(input: &mut Cursor, depth: usize) -> Result<Condition> {
    check_depth(depth, input.span())?;
    if input.eat("!") {
        return Ok(Condition::Not(single(input, depth + 1)?.into()));
    }
    if let Some(mut inner) = bracketed_condition(input) {
        input.take();
        let condition = any(&mut inner, depth + 1)?;
        inner.finish("`&&` or `||`")?;
        return Ok(condition);
    }
    let left = expression::terms(input, depth)?;
    let Some(relation) = Relation::ALL.into_iter().find(|known| input.eat(known.symbol())) else {
        return input.expected("a comparison: `<`, `<=`, `>`, `>=`, `==` or `!=`");
    };
    let right = expression::terms(input, depth)?;
    if Relation::ALL.iter().any(|next| input.sees(next.symbol())) {
        return fail(input.span(), "join two comparisons with `&&`, as in `a < x && x < b`");
    }
    Ok(Condition::Compare(relation, [left, right]))
}

/// The inside of the brackets that come next, unless they start one side of a comparison.
fn bracketed_condition(input: &Cursor) -> Option<Cursor> {
    let Some(TokenTree::Group(group)) = input.peek(0) else { return None };
    let ends = match input.peek(1) {
        Some(TokenTree::Punct(next)) => matches!(next.as_char(), '&' | '|'),
        Some(TokenTree::Group(next)) => next.delimiter() == Delimiter::Brace,
        next => next.is_none(),
    };
    let round = matches!(group.delimiter(), Delimiter::Parenthesis | Delimiter::None);
    (round && ends).then(|| Cursor::inside(group))
}

//! Parses the definitions and the line that gives H, and hands on to the statements.

use proc_macro2::{Delimiter, Group};

use super::{Cursor, Declaration, Definition, Expr, Formula, expression, statement};
use crate::error::{Result, fail};

const FORM: &str = "`const`, `let` or the formula, `H(q; p) = …`";

impl Formula {
    /// Reads all that follows the header.
    pub fn parse(input: &mut Cursor) -> Result<Self> {
        let mut definitions = Vec::new();
        skip_doc_comments(input)?;
        while input.sees_word(0, "const") || input.sees_word(0, "let") {
            definitions.push(definition(input)?);
            skip_doc_comments(input)?;
        }
        let name = input.name(FORM)?;
        let Some(signature) = input.eat_group(Delimiter::Parenthesis) else {
            return fail(&name, format!("expected {FORM}"));
        };
        let mut groups = variable_groups(&signature)?;
        if !(1..=3).contains(&groups.len()) {
            let message = "list the coordinates, then `;` and the momenta: `H(q; p)`, or `H(q; p; t)` with time";
            return fail(signature.span(), message);
        }
        let energy = right_hand_side(input)?;
        if !input.eat(";") {
            input.finish("an operator or `;`")?;
        }
        let statements = statement::parse_all(input, 0)?;

        if !statements.is_empty() && ends_in_time(&groups) {
            groups.insert(1, Vec::new());
        }
        let mut groups = groups.into_iter();
        let [coordinates, momenta] = [(); 2].map(|()| groups.next().unwrap_or_default());
        let time = match groups.next().as_deref() {
            None => None,
            Some([Declaration { name, lengths, .. }]) if lengths.is_empty() => Some(name.clone()),
            Some(_) => return fail(signature.span(), "time is a single name: `H(q; p; t)`"),
        };
        let signature = signature.span().into();
        Ok(Self { definitions, coordinates, momenta, time, signature, energy, statements })
    }
}

/// Whether `groups` are like `a, b; t`, where `t` cannot be the momenta of several variables.
fn ends_in_time(groups: &[Vec<Declaration>]) -> bool {
    let is_single = |group: &[Declaration]| matches!(group, [only] if only.lengths.is_empty());
    matches!(groups, [first, last] if !is_single(first) && is_single(last) && last[0].name.text == "t")
}

/// A `///` comment reaches a macro as `#[doc = "…"]`.
pub fn skip_doc_comments(input: &mut Cursor) -> Result<()> {
    while input.eat("#") {
        let span = input.span();
        if !input
            .eat_group(Delimiter::Bracket)
            .is_some_and(|group| Cursor::inside(&group).sees_word(0, "doc"))
        {
            return fail(
                span,
                "attributes go at the start of the macro, before the struct and the definitions",
            );
        }
    }
    Ok(())
}

fn definition(input: &mut Cursor) -> Result<Definition> {
    let constant = input.eat_word("const");
    if !constant {
        input.take();
    }
    let name = input.name("a name")?;
    let mut arguments = None;
    if let Some(group) = input.eat_group(Delimiter::Parenthesis) {
        if constant {
            return fail(group.span(), "a `const` takes no arguments; write `let`");
        }
        let mut list = Cursor::inside(&group);
        arguments = Some(list.list(|list| list.name("the name of an argument"))?);
        list.finish("`,`; arguments have no types")?;
    }
    if input.sees(":") {
        return fail(input.span(), format!("a definition has no type; write `{name} = …`"));
    }
    let body = right_hand_side(input)?;
    if !input.eat(";") {
        return fail(body.extent, format!("expected `;` after the definition of `{name}`"));
    }
    Ok(Definition { constant, name, arguments, body })
}

/// Reads `= expression`.
pub fn right_hand_side(input: &mut Cursor) -> Result<Expr> {
    if input.eat("=") { expression::parse(input) } else { input.expected("`=`") }
}

fn variable_groups(signature: &Group) -> Result<Vec<Vec<Declaration>>> {
    let mut input = Cursor::inside(signature);
    let mut groups = Vec::new();
    while !input.is_empty() {
        groups.push(input.list(declaration)?);
        if !input.eat(";") {
            input.finish("`,` or `;`")?;
        }
    }
    Ok(groups)
}

fn declaration(input: &mut Cursor) -> Result<Declaration> {
    let name = input.name("the name of a variable")?;
    let mut lengths = Vec::new();
    while let Some(group) = input.eat_group(Delimiter::Bracket) {
        if lengths.len() == 2 {
            return fail(group.span(), "an array has at most two levels, as in `x[N][3]`");
        }
        lengths.push(Some(expression::parse_all(Cursor::inside(&group))?));
    }
    Ok(Declaration { name, lengths, integer: false })
}

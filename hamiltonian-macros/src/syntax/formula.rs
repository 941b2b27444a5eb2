//! Parses the definitions and the line that gives H.

use proc_macro2::{Delimiter, Group};

use super::{Cursor, Declaration, Definition, Expr, Formula, expression};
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
        let mut groups = variable_groups(&signature)?.into_iter();
        let (Some(coordinates), Some(momenta), time, None) =
            (groups.next(), groups.next(), groups.next(), groups.next())
        else {
            let message = "list the coordinates, then `;` and the momenta: `H(q; p)`, or `H(q; p; t)` with time";
            return fail(signature.span(), message);
        };
        let time = match time.as_deref() {
            None => None,
            Some([Declaration { name, length: None }]) => Some(name.clone()),
            Some(_) => return fail(signature.span(), "time is a single name: `H(q; p; t)`"),
        };
        let energy = right_hand_side(input)?;
        if !input.eat(";") {
            input.finish("an operator or `;`")?;
        }
        input.finish("nothing after H; definitions go before it")?;
        let signature = signature.span().into();
        Ok(Self { definitions, coordinates, momenta, time, signature, energy })
    }
}

/// A `///` comment reaches a macro as `#[doc = "…"]`.
fn skip_doc_comments(input: &mut Cursor) -> Result<()> {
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

fn right_hand_side(input: &mut Cursor) -> Result<Expr> {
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
    let length = input.eat_group(Delimiter::Bracket);
    let length = length.map(|group| expression::parse_all(Cursor::inside(&group))).transpose()?;
    Ok(Declaration { name, length })
}

//! A position in a list of token trees.

use proc_macro2::{Delimiter, Group, Span, TokenStream, TokenTree};

use super::Name;
use crate::error::{Result, fail};
use crate::limits;

/// The tokens of one bracket level that are still to be read.
pub struct Cursor {
    /// In reverse order, so that reading is popping.
    rest: Vec<TokenTree>,
    /// Where to point when the tokens run out.
    last: Span,
}

impl Cursor {
    /// A cursor at the start of `tokens`, which `enclosing` surrounds.
    pub fn new(tokens: TokenStream, enclosing: Span) -> Self {
        let mut rest = Vec::new();
        let mut pending: Vec<_> = tokens.into_iter().collect();
        while let Some(token) = pending.pop() {
            match token {
                TokenTree::Group(group) if is_transparent(&group) => pending.extend(group.stream()),
                token => rest.push(token),
            }
        }
        Self { rest, last: enclosing }
    }

    /// A cursor over the contents of `group`.
    pub fn inside(group: &Group) -> Self {
        Self::new(group.stream(), group.span())
    }

    /// The token `ahead` places on.
    pub fn peek(&self, ahead: usize) -> Option<&TokenTree> {
        self.rest.iter().rev().nth(ahead)
    }

    /// Whether all tokens have been read.
    pub fn is_empty(&self) -> bool {
        self.rest.is_empty()
    }

    /// The next token's span, or at the end the last one's.
    pub fn span(&self) -> Span {
        self.peek(0).map_or(self.last, TokenTree::span)
    }

    /// Reads one token.
    pub fn take(&mut self) -> Option<TokenTree> {
        self.last = self.span();
        self.rest.pop()
    }

    /// Whether the punctuation `symbols` comes next.
    pub fn sees(&self, symbols: &str) -> bool {
        symbols.chars().enumerate().all(|(ahead, symbol)| {
            matches!(self.peek(ahead), Some(TokenTree::Punct(punct)) if punct.as_char() == symbol)
        })
    }

    /// Reads the punctuation `symbols` if it comes next.
    pub fn eat(&mut self, symbols: &str) -> bool {
        let found = self.sees(symbols);
        if found {
            symbols.chars().for_each(|_| drop(self.take()));
        }
        found
    }

    /// Whether the identifier `word` is `ahead` places on.
    pub fn sees_word(&self, ahead: usize, word: &str) -> bool {
        matches!(self.peek(ahead), Some(TokenTree::Ident(ident)) if ident == word)
    }

    /// Reads the identifier `word` if it comes next.
    pub fn eat_word(&mut self, word: &str) -> bool {
        self.sees_word(0, word) && self.take().is_some()
    }

    /// Reads a group in `delimiter` if one comes next.
    pub fn eat_group(&mut self, delimiter: Delimiter) -> Option<Group> {
        let Some(TokenTree::Group(group)) = self.peek(0) else { return None };
        let group = (group.delimiter() == delimiter).then(|| group.clone())?;
        self.take();
        Some(group)
    }

    /// Reads an identifier that is not a keyword.
    pub fn name(&mut self, expected: &str) -> Result<Name> {
        let token = self.peek(0).filter(|token| matches!(token, TokenTree::Ident(_)));
        let Some(Ok(ident)) = token.map(|token| syn::parse2::<syn::Ident>(token.clone().into()))
        else {
            return self.expected(expected);
        };
        self.take();
        Ok(ident.into())
    }

    /// Reads the rest as a list with commas between its items.
    pub fn list<T>(&mut self, mut item: impl FnMut(&mut Self) -> Result<T>) -> Result<Vec<T>> {
        let mut items = Vec::new();
        while !self.is_empty() && !self.sees(";") {
            items.push(item(self)?);
            if !self.eat(",") {
                break;
            }
        }
        Ok(items)
    }

    /// The tokens that are still to be read.
    pub fn remaining(&self) -> TokenStream {
        self.rest.iter().rev().cloned().collect()
    }

    /// Fails unless all tokens have been read.
    pub fn finish(&self, expected: &str) -> Result<()> {
        if self.is_empty() { Ok(()) } else { self.expected(expected) }
    }

    /// Fails at the next token.
    pub fn expected<T>(&self, what: &str) -> Result<T> {
        fail(self.span(), format!("expected {what}"))
    }
}

/// Fails past the limit on nesting.
pub fn check_depth(depth: usize, span: Span) -> Result<()> {
    if depth <= limits::NESTING {
        return Ok(());
    }
    let limit = limits::NESTING;
    fail(span, format!("this is nested more than {limit} deep; name its inner parts with `let`"))
}

/// Whether `group` is an invisible one from `macro_rules!` that does not stand for parentheses:
/// it holds a single token, a range or a struct.
fn is_transparent(group: &Group) -> bool {
    if group.delimiter() != Delimiter::None {
        return false;
    }
    let tokens: Vec<_> = group.stream().into_iter().collect();
    let is_dot = |token: &TokenTree| matches!(token, TokenTree::Punct(p) if p.as_char() == '.');
    tokens.len() <= 1
        || tokens.windows(2).any(|pair| pair.iter().all(is_dot))
        || tokens.iter().any(|token| matches!(token, TokenTree::Ident(word) if word == "struct"))
}

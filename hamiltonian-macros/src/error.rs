//! Errors, and the stretches of source that they underline.

use std::fmt::Display;

use proc_macro2::{Ident, Span, TokenStream};

pub use syn::{Error, Result};

/// A run of tokens. Stable Rust cannot join spans, so both ends are kept.
#[derive(Clone, Copy, Debug)]
pub struct Extent {
    first: Span,
    last: Span,
}

impl Extent {
    /// From the start of `self` to the end of `other`.
    pub fn to(self, other: impl Into<Extent>) -> Extent {
        Extent { first: self.first, last: other.into().last }
    }

    /// An error that underlines the whole run.
    pub fn error(self, message: impl Display) -> Error {
        let ends = [self.first, self.last].map(|span| Ident::new("end", span));
        Error::new_spanned(quote::quote!(#(#ends)*), message)
    }

    /// The run that `tokens` cover.
    pub fn of(tokens: TokenStream) -> Extent {
        let mut spans = tokens.into_iter().map(|token| token.span());
        let first = spans.next().unwrap_or_else(Span::call_site);
        Extent { first, last: spans.last().unwrap_or(first) }
    }
}

impl From<Span> for Extent {
    fn from(span: Span) -> Extent {
        Extent { first: span, last: span }
    }
}

impl From<&Ident> for Extent {
    fn from(name: &Ident) -> Extent {
        name.span().into()
    }
}

/// Fails with `message` at `place`.
pub fn fail<T>(place: impl Into<Extent>, message: impl Display) -> Result<T> {
    Err(place.into().error(message))
}

/// The candidate that `name` is most likely a misspelling of.
pub fn closest<'a>(name: &str, candidates: impl IntoIterator<Item = &'a str>) -> Option<&'a str> {
    let length = name.chars().count();
    let distance = |candidate: &str| edit_distance(&name.to_lowercase(), &candidate.to_lowercase());
    candidates
        .into_iter()
        .map(|candidate| (distance(candidate), candidate))
        .filter(|&(distance, _)| distance < length && distance <= length.div_ceil(3))
        .min()
        .map(|(_, candidate)| candidate)
}

/// Insertions, deletions, replacements and swaps of neighbours that turn `a` into `b`.
fn edit_distance(a: &str, b: &str) -> usize {
    let (a, b): (Vec<char>, Vec<char>) = (a.chars().collect(), b.chars().collect());
    let mut table: Vec<Vec<usize>> = (0..=a.len()).map(|i| (i..=i + b.len()).collect()).collect();
    for i in 1..=a.len() {
        for j in 1..=b.len() {
            let replace = table[i - 1][j - 1] + usize::from(a[i - 1] != b[j - 1]);
            table[i][j] = replace.min(table[i - 1][j] + 1).min(table[i][j - 1] + 1);
            if i > 1 && j > 1 && a[i - 1] == b[j - 2] && a[i - 2] == b[j - 1] {
                table[i][j] = table[i][j].min(table[i - 2][j - 2] + 1);
            }
        }
    }
    table[a.len()][b.len()]
}

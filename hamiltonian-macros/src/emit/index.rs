//! Indices as `isize` expressions.

use proc_macro2::{Ident, Literal, TokenStream};
use quote::{ToTokens, format_ident, quote};

use crate::graph::{Atom, Index};

/// The name of the counter at `level`.
pub fn counter(level: usize) -> Ident {
    format_ident!("__i{level}")
}

/// The name of the size of the field with this number.
pub fn size(field: usize) -> Ident {
    format_ident!("__size{field}")
}

/// The name of the integer table in the field with this number.
pub fn table(field: usize) -> Ident {
    format_ident!("__table{field}")
}

/// `array[index]`
pub fn element(array: TokenStream, index: &Index) -> TokenStream {
    let index = position(index);
    quote!(#array[#index])
}

/// `index` as a `usize`.
pub fn position(index: &Index) -> TokenStream {
    if let Some(value) = index.constant() {
        let value = Literal::i64_unsuffixed(value);
        return quote!(#value);
    }
    let value = signed(index);
    quote!((#value) as __Usize)
}

/// `index` as an `isize`.
pub fn signed(index: &Index) -> TokenStream {
    let literal = |value: i64| Literal::isize_suffixed(value.abs() as isize);
    let mut terms = Vec::new();
    for (atom, multiple) in &index.terms {
        let (value, factor) = (self::atom(atom), literal(*multiple));
        terms.push((
            *multiple < 0,
            if multiple.abs() == 1 { value } else { quote!(#factor * #value) },
        ));
    }
    if index.offset != 0 || terms.is_empty() {
        let offset = literal(index.offset);
        terms.push((index.offset < 0, quote!(#offset)));
    }
    let signed =
        terms.into_iter().enumerate().map(|(place, (negative, term))| match (place, negative) {
            (_, true) => quote!(- #term),
            (0, _) => term,
            _ => quote!(+ #term),
        });
    signed.collect()
}

fn atom(atom: &Atom) -> TokenStream {
    let divide = |index: &Index, divisor: &Index, operator, method| {
        let value = signed(index);
        // Unsigned division is cheaper, and shows the compiler that a remainder is in range.
        if index.bounds().0 >= 0 {
            let divisor = position(divisor);
            quote!((((#value) as __Usize #operator #divisor) as __Isize))
        } else {
            let divisor = signed(divisor);
            quote!(__Isize::#method(#value, #divisor))
        }
    };
    match atom {
        Atom::Counter(own) => {
            let name = counter(own.level);
            quote!(#name)
        }
        Atom::Remainder(index, divisor) => divide(index, divisor, quote!(%), quote!(rem_euclid)),
        Atom::Quotient(index, divisor) => divide(index, divisor, quote!(/), quote!(div_euclid)),
        Atom::Product(a, b) => {
            let (a, b) = (signed(a), signed(b));
            quote!(((#a) * (#b)))
        }
        Atom::Size(field) => size(*field).into_token_stream(),
        Atom::Entry(field, place) => {
            let entry = element(table(*field).into_token_stream(), place);
            quote!((#entry as __Isize))
        }
        Atom::Positive(a) => {
            let a = signed(a);
            quote!(::core::cmp::max(#a, 0))
        }
        Atom::Anchor(_) => quote!(0_isize),
    }
}

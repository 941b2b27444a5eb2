//! The run-time checks of sizes and indices. Their arithmetic is wide, so that no data can overflow it.

use proc_macro2::{Literal, TokenStream};
use quote::quote;

use super::index::{counter, size, table};
use crate::graph::{Atom, Check, Demand, Index, LARGEST_SIZE};
use crate::layout::Places;

/// The functions that checks call.
pub fn helpers() -> TokenStream {
    let largest = Literal::i64_unsuffixed(LARGEST_SIZE);
    quote! {
        use ::core::primitive::i128 as __Wide;
        /// `__value`, if it is at least `__least`, and small enough that sums of such cannot overflow.
        #[inline]
        fn __fit(__value: __Wide, __least: __Wide, __size: &'static ::core::primitive::str)
            -> __Result<__Wide, __core::Fault>
        {
            let __most = ::core::cmp::min(#largest, __Isize::MAX as __Wide / 64);
            if __least <= __value && __value.abs() <= __most {
                __Ok(__value)
            } else {
                __Err(__core::Fault::Size { size: __size })
            }
        }
    }
}

/// `index` as a `usize`, or an early return of a fault that names `written`.
pub fn length(index: &Index, written: &str) -> TokenStream {
    let Some(value) = index.constant() else {
        let value = fit(index, quote!(0), written);
        return quote!((#value as __Usize));
    };
    let value = Literal::i64_unsuffixed(value);
    quote!(#value)
}

fn fit(index: &Index, least: TokenStream, written: &str) -> TokenStream {
    let value = wide(index, written);
    quote!(__fit(#value, #least, #written)?)
}

fn narrow(index: &Index, written: &str) -> TokenStream {
    fit(index, quote!(__Wide::MIN), written)
}

fn wide(index: &Index, written: &str) -> TokenStream {
    let terms = index.terms.iter().map(|(atom, multiple)| {
        let value = wide_atom(atom, written);
        let factor = Literal::i128_suffixed((*multiple).into());
        match multiple {
            1 => value,
            -1 => quote!(-#value),
            _ => quote!(#factor * #value),
        }
    });
    let offset = (index.offset != 0 || index.terms.is_empty()).then(|| {
        let offset = Literal::i128_suffixed(index.offset.into());
        quote!(#offset)
    });
    let terms = terms.chain(offset);
    quote!(#(#terms)+*)
}

fn wide_atom(atom: &Atom, written: &str) -> TokenStream {
    let divide = |method, a, b| {
        let (a, b) = (narrow(a, written), fit(b, quote!(1), written));
        quote!(__Wide::#method(#a, #b))
    };
    match atom {
        Atom::Counter(own) => {
            let name = counter(own.level);
            quote!(#name)
        }
        Atom::Size(field) => {
            let name = size(*field);
            quote!((#name as __Wide))
        }
        Atom::Entry(field, at) => {
            let (table, at) = (table(*field), length(at, written));
            quote!((*#table.get(#at).ok_or(__core::Fault::Size { size: #written })? as __Wide))
        }
        Atom::Remainder(a, b) => divide(quote!(rem_euclid), a, b),
        Atom::Quotient(a, b) => divide(quote!(div_euclid), a, b),
        Atom::Product(a, b) => {
            let (a, b) = (narrow(a, written), narrow(b, written));
            quote!(__fit(#a * #b, __Wide::MIN, #written)?)
        }
        Atom::Positive(a) => {
            let a = narrow(a, written);
            quote!(::core::cmp::max(#a, 0))
        }
        Atom::Anchor(_) => quote!(__Wide::from(false)),
    }
}

/// Code that returns the first fault of `checks`, which all lie inside the same `depth` loops.
pub fn checks(places: &Places, checks: &[&Check], depth: usize) -> TokenStream {
    let groups = checks.chunk_by(|a, b| a.loops.get(depth) == b.loops.get(depth));
    let code = groups.map(|group| {
        let Some(range) = group[0].loops.get(depth) else {
            return group.iter().map(|check| self::check(places, check)).collect();
        };
        let [start, end] = [&range.start, &range.end].map(|bound| narrow(bound, "a range"));
        let (i, body) = (counter(depth), self::checks(places, group, depth + 1));
        quote!(for #i in #start..#end { #body })
    });
    code.collect()
}

fn check(places: &Places, Check { loops, index, demand, written }: &Check) -> TokenStream {
    match demand {
        Demand::Evaluable => {
            let value = narrow(index, written);
            quote!(#value;)
        }
        Demand::Equal(needed) => {
            let [found, needed] = [index, needed].map(|value| length(value, written));
            quote! {
                let (__found, __needed): (__Usize, __Usize) = (#found, #needed);
                if __found != __needed {
                    return __Err(__core::Fault::Length { field: #written, found: __found, needed: __needed });
                }
            }
        }
        Demand::Within { bound, array } => {
            let turn = loops.last().map_or(0.into(), |range| range.counter.into());
            let (field, entry) = source(places, index).unwrap_or((written, turn));
            let (value, entry) = (wide(index, written), narrow(&entry, written));
            let bound = length(bound, array);
            quote! {
                let (__value, __bound): (__Wide, __Usize) = (#value, #bound);
                if !(0..__bound as __Wide).contains(&__value) {
                    return __Err(__core::Fault::Index {
                        field: #field,
                        entry: #entry.unsigned_abs() as __Usize,
                        value: __value.clamp(__Isize::MIN as __Wide, __Isize::MAX as __Wide) as __Isize,
                        array: #array,
                        bound: __bound,
                    });
                }
            }
        }
    }
}

/// The name of the table that `index` is read from, and the row of it.
fn source<'a>(places: &'a Places, index: &Index) -> Option<(&'a str, Index)> {
    let mut found = None;
    index.visit_atoms(&mut |atom| {
        if let (Atom::Entry(field, at), None) = (atom, &found) {
            let table = &places.fields[*field];
            let row = table.extents[1..].iter().fold(at.clone(), |at, extent| at.divided(extent));
            found = Some((&*table.name.text, row));
        }
    });
    found
}

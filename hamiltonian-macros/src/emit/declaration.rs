//! The type of a system: the user's struct, or the hidden one of the expression form.

use proc_macro2::{Literal, TokenStream};
use quote::{format_ident, quote};
use syn::{Attribute, Data, DeriveInput, parse_quote};

use super::docs::documentation;
use super::implementation::{implement, scalar_type};
use crate::model::Quantity;
use crate::syntax::set_lengths;
use crate::system::System;

/// The whole expansion: items if there is a struct, else an expression.
pub fn declare(core: &TokenStream, item: Option<DeriveInput>, system: &System) -> TokenStream {
    let Some(mut item) = item else { return expression(core, system) };
    let parameters = &system.symbols.parameters.0;
    set_lengths(&mut item, |field, level, _| {
        let length = Literal::i64_unsuffixed(parameters[field].extents[level].offset);
        parse_quote!(#length)
    });
    item.attrs.extend(
        documentation(system).iter().map(|line| -> Attribute { parse_quote!(#[doc = #line]) }),
    );
    permit_capitals(&mut item);
    with_implementation(&item, &implement(core, &item.ident, system))
}

/// Physics has capitals, such as G, where Rust would not. Lints pass over a name that a macro has
/// made, and unlike an `allow`, that is no error under the user's `forbid`.
pub fn permit_capitals(item: &mut DeriveInput) {
    let Data::Struct(data) = &mut item.data else { return };
    for name in data.fields.iter_mut().filter_map(|field| field.ident.as_mut()) {
        if name.to_string().chars().any(char::is_uppercase) {
            name.set_span(name.span().resolved_at(proc_macro2::Span::call_site()));
        }
    }
}

/// `item` and an anonymous constant, which is compiled only if the item is.
pub fn with_implementation(item: &DeriveInput, implementation: &TokenStream) -> TokenStream {
    let conditions = item.attrs.iter().filter(|attribute| attribute.path().is_ident("cfg"));
    quote!(#item #(#conditions)* #implementation)
}

fn expression(core: &TokenStream, system: &System) -> TokenStream {
    let (name, scalar) = (format_ident!("__Formula"), scalar_type(system.graph.scalar));
    let parameters = &system.symbols.parameters.0;
    let fields: Vec<_> = parameters.iter().map(|parameter| &parameter.name.ident).collect();
    let types = parameters.iter().map(|parameter| {
        captured_length(parameter).map_or(scalar.clone(), |length| quote!([#scalar; #length]))
    });
    let values = parameters.iter().filter_map(captured);
    let capture = system.symbols.parameters.has_arrays().then(|| capture_trait(&scalar));
    let implementation = implement(core, &name, system);
    quote!({
        #[derive(::core::clone::Clone, ::core::marker::Copy, ::core::fmt::Debug)]
        struct #name { #(#fields: #types),* }
        #implementation
        #capture
        #name { #(#fields: #values),* }
    })
}

fn captured_length(parameter: &Quantity) -> Option<usize> {
    parameter.extents.first().map(|length| length.offset as usize)
}

fn captured(parameter: &Quantity) -> Option<TokenStream> {
    let capture = parameter.capture.as_ref()?;
    let (name, whole) = (&capture.source, capture.whole);
    Some(match captured_length(parameter) {
        Some(length) => quote!(#name.__first::<#length, #whole>()),
        None => quote!(#name),
    })
}

/// A method that copies the start, or the whole, of an array or of what dereferences to a slice.
fn capture_trait(scalar: &TokenStream) -> TokenStream {
    let short = "a captured array is shorter than the formula's indices need";
    let long = "a captured vector is longer than the vector that it meets in the formula";
    let signature = quote! {
        fn __first<const __K: ::core::primitive::usize, const __WHOLE: ::core::primitive::bool>(&self)
            -> [#scalar; __K]
    };
    quote! {
        trait __Capture { #signature; }
        impl __Capture for [#scalar] {
            #[track_caller]
            #signature {
                ::core::assert!(!__WHOLE || self.len() <= __K, #long);
                *self.first_chunk().expect(#short)
            }
        }
        impl<const __M: ::core::primitive::usize> __Capture for [#scalar; __M] {
            #signature {
                const { ::core::assert!(__M >= __K, #short) };
                const { ::core::assert!(!__WHOLE || __M <= __K, #long) };
                self.as_slice().__first::<__K, __WHOLE>()
            }
        }
    }
}

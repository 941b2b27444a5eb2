//! The type of a system: the user's struct, or the hidden one of the expression form.

use proc_macro2::{Literal, TokenStream};
use quote::{format_ident, quote};
use syn::{Attribute, Data, DeriveInput, Type, parse_quote};

use super::docs::documentation;
use super::implementation::{implement, scalar_type};
use crate::model::Quantity;
use crate::system::System;

/// The whole expansion: items if there is a struct, else an expression.
pub fn declare(core: &TokenStream, item: Option<DeriveInput>, system: &System) -> TokenStream {
    let Some(mut item) = item else { return expression(core, system) };
    let parameters = &system.symbols.parameters.0;
    set_lengths(&mut item, |field, _| {
        let length = Literal::usize_unsuffixed(parameters[field].size());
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

/// Replaces the length of each array field, since Rust cannot see the formula's constants.
pub fn set_lengths(item: &mut DeriveInput, length: impl Fn(usize, &syn::Expr) -> syn::Expr) {
    let Data::Struct(data) = &mut item.data else { return };
    for (number, field) in data.fields.iter_mut().enumerate() {
        let mut ty = &mut field.ty;
        while let Type::Group(group) = ty {
            ty = &mut group.elem;
        }
        if let Type::Array(array) = ty {
            array.len = length(number, &array.len);
        }
    }
}

fn expression(core: &TokenStream, system: &System) -> TokenStream {
    let (name, scalar) = (format_ident!("__Formula"), scalar_type(system.graph.scalar));
    let parameters = &system.symbols.parameters.0;
    // Without the user's spans, lints have nothing to say about the names of the fields.
    let fields: Vec<_> = parameters
        .iter()
        .map(|parameter| {
            let mut field = parameter.name.ident.clone();
            field.set_span(proc_macro2::Span::call_site());
            field
        })
        .collect();
    let types = parameters.iter().map(|parameter| {
        parameter.length.map_or(scalar.clone(), |length| quote!([#scalar; #length]))
    });
    let values = parameters.iter().map(captured);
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

fn captured(parameter: &Quantity) -> TokenStream {
    let name = &parameter.name.ident;
    match parameter.length {
        Some(length) => quote!(#name.__first::<#length>()),
        None => quote!(#name),
    }
}

/// A method that copies the start of an array or of anything that dereferences to a slice.
fn capture_trait(scalar: &TokenStream) -> TokenStream {
    let message = "a captured array is shorter than the formula's indices need";
    let signature =
        quote!(fn __first<const __K: ::core::primitive::usize>(&self) -> [#scalar; __K]);
    quote! {
        trait __Capture { #signature; }
        impl __Capture for [#scalar] {
            #[track_caller]
            #signature { *self.first_chunk().expect(#message) }
        }
        impl<const __M: ::core::primitive::usize> __Capture for [#scalar; __M] {
            #signature {
                const { ::core::assert!(__M >= __K, #message) };
                self.as_slice().__first()
            }
        }
    }
}

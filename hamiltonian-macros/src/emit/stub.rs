//! What is emitted with an error, so that later uses of the type add no errors of their own.

use proc_macro2::TokenStream;
use quote::quote;
use syn::{DeriveInput, Expr, parse_quote};

use super::declaration::{set_lengths, with_implementation};
use super::implementation::{Items, kernels_impl, marker_impl, preamble};
use crate::error::Error;
use crate::graph::Scalar;

/// The error, and the struct with every trait for every size of state.
///
/// The error is the value of a constant, and all that is unknown refers to that constant: rustc
/// then stays silent about array lengths and assertions that depend on it.
pub fn stub(
    core: &TokenStream,
    mut item: DeriveInput,
    scalar: Scalar,
    error: Error,
) -> TokenStream {
    let name = item.ident.clone();
    set_lengths(&mut item, |_, length| match length {
        Expr::Lit(_) => parse_quote!(#length),
        _ => parse_quote!(#name::NODES),
    });
    item.attrs.push(parse_quote!(#[doc = ""]));
    item.attrs.push(parse_quote!(#[allow(non_snake_case)]));
    let never = || quote!(::core::unreachable!());
    let items = Items {
        storage: quote!(Large),
        constants: quote!([__T; 0]),
        structure: quote!({ let _ = #name::NODES; ::core::unreachable!() }),
        duplicate: never(),
        prepare: never(),
        assign: never(),
        offset: never(),
        energy: never(),
        gradient: never(),
        potential_gradient: None,
        hessian_vector: never(),
        hessian: never(),
        with_constants: never(),
        gradient_once: never(),
    };
    let generics = quote!(<const __N: __Usize>);
    let (preamble, error) = (preamble(core, scalar), error.into_compile_error());
    let kernels = kernels_impl(&generics, &name, &quote!(__N), items);
    let marker = marker_impl(core, &name);
    let implementation = quote! {
        const _: () = {
            #preamble
            #kernels
            impl #name {
                pub const NODES: __Usize = { #error };
                pub const DEGREE: ::core::option::Option<__Usize> = ::core::option::Option::Some(#name::NODES);
            }
            impl #generics #core::Hamiltonian<__N> for #name {
                const DEGREE: ::core::option::Option<__Usize> = #name::DEGREE;
            }
            #marker
        };
    };
    with_implementation(&item, &implementation)
}

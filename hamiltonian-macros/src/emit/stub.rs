//! What is emitted with an error, so that later uses of the type add no errors of their own.

use proc_macro2::TokenStream;
use quote::quote;
use syn::{DeriveInput, Expr, parse_quote};

use super::declaration::{permit_capitals, with_implementation};
use super::implementation::{marker_impl, preamble};
use super::kernels::stub_kernels;
use super::parameters::stub_parameters;
use crate::error::Error;
use crate::graph::Scalar;
use crate::syntax::set_lengths;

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
    set_lengths(&mut item, |_, _, length| match length {
        Expr::Lit(_) => parse_quote!(#length),
        _ => parse_quote!(#name::NODES),
    });
    item.attrs.push(parse_quote!(#[doc = ""]));
    permit_capitals(&mut item);
    let (preamble, error) = (preamble(core, scalar), error.into_compile_error());
    let (kernels, parameters) = (stub_kernels(&name), stub_parameters(&name));
    let marker = marker_impl(core, &name);
    let implementation = quote! {
        const _: () = {
            #preamble
            #kernels
            #parameters
            impl<const __N: __Usize> __core::Formula<__N> for #name {
                type Scalar = __Scalar;
                type __State = #core::nalgebra::SVector<__Scalar, __N>;
                type __Code = __Code;
            }
            impl #name {
                pub const NODES: __Usize = { #error };
                pub const DEGREE: ::core::option::Option<__Usize> = ::core::option::Option::Some(#name::NODES);
            }
            impl<const __N: __Usize> #core::Hamiltonian<__N> for #name {
                const DEGREE: ::core::option::Option<__Usize> = #name::DEGREE;
            }
            #marker
        };
    };
    with_implementation(&item, &implementation)
}

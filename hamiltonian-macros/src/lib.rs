//! The formula compiler behind `hamiltonian-core`. Depend on that crate, which re-exports the macro.
//!
//! Data flows one way: `syntax` parses the tokens, `model` checks them and builds the `graph`,
//! `mechanics` turns statements into kernels, `analysis` settles the guarantee,
//! `calculus` differentiates, `optimise` rewrites, `schedule`
//! orders the statements and `emit` writes them. `system` runs the passes between the first and the last.

mod analysis;
mod calculus;
mod emit;
mod error;
mod fingerprint;
mod graph;
mod layout;
mod limits;
mod mechanics;
mod model;
mod optimise;
mod quadrature;
mod schedule;
mod syntax;
mod system;
#[cfg(test)]
mod tests;

use proc_macro2::{Delimiter, Span, TokenStream};
use quote::quote;

use error::Result;
use syntax::{ConditionalField, Cursor, Formula, Header};
use system::System;

/// Compiles `[path::to::core] formula`. The core's `hamiltonian!` supplies the path.
#[doc(hidden)]
#[proc_macro]
pub fn compile(input: proc_macro::TokenStream) -> proc_macro::TokenStream {
    expand(input.into()).unwrap_or_else(error::Error::into_compile_error).into()
}

/// The Gauss-Legendre rules with 1 to 18, 20, …, 32, 48, …, 256 nodes, as a `&[&[[f64; 4]]]`.
///
/// Each rule lists its nodes x ≥ 0 on [−1, 1], ascending, as `[x_hi, x_lo, w_hi, w_lo]`. The
/// weights of all nodes, the negative ones included, sum to 1.
#[doc(hidden)]
#[proc_macro]
pub fn gauss_rules(_: proc_macro::TokenStream) -> proc_macro::TokenStream {
    let rules = quadrature::gauss_sizes().map(|count| {
        let nodes = quadrature::gauss(count).into_iter().map(|node| quote!([#(#node),*]));
        quote!(&[#(#nodes),*] as &[[::core::primitive::f64; 4]])
    });
    quote!((&[#(#rules),*] as &[&[[::core::primitive::f64; 4]]])).into()
}

fn expand(input: TokenStream) -> Result<TokenStream> {
    let mut input = Cursor::new(input, Span::call_site());
    let Some(core) = input.eat_group(Delimiter::Bracket).map(|path| path.stream()) else {
        return input.expected("the path of `hamiltonian-core` in brackets");
    };
    let header = Header::parse(&mut input)?;
    // Only rustc knows whether a field's `cfg` holds, so it gets one invocation for either answer.
    if let Some(ConditionalField { condition, with, without }) =
        header.item.as_ref().and_then(ConditionalField::first)
    {
        let (options, rest) = (&header.options, input.remaining());
        let [with, without] = [with, without]
            .map(|item| quote!(#core::__private::compile! { [#core] #(#options)* #item #rest }));
        return Ok(quote!(#[cfg(all(#condition))] #with #[cfg(not(all(#condition)))] #without));
    }
    let system =
        header.settings().and_then(|settings| System::new(&Formula::parse(&mut input)?, &settings));
    let scalar = header.likely_scalar();
    match (system, header.item) {
        (Ok(system), item) => Ok(emit::declare(&core, item, &system)),
        (Err(error), Some(item)) => Ok(emit::stub(&core, item, scalar, error)),
        (Err(error), None) => Err(error),
    }
}

//! The implementation of the core's `Kernels`.

use proc_macro2::{Ident, TokenStream};
use quote::{format_ident, quote};

use super::body::body;
use super::expression::{Source, bits};
use super::implementation::option;
use crate::quadrature::lobatto;
use crate::schedule::Kernel;
use crate::system::System;

/// The largest state with `Small` storage.
const SMALL_STATE: usize = 16;
/// The longest table that a stepper holds inline.
const INLINE_TABLE: usize = 64;

/// The kernels that a system cannot leave to the trait.
const REQUIRED: [&str; 4] = ["energy", "gradient", "hessian_vector", "hessian"];

/// The method `name` of the trait, with `body`.
fn method(name: &str, body: &TokenStream) -> TokenStream {
    let (real, out) = (quote!(-> __A::Real), quote!(__out: &mut [__A::Real]));
    let (arguments, result) = match name {
        "energy" => (quote!(), real),
        "gradient" | "potential_gradient" => (out, real),
        "hessian_vector" => (quote!(__v: &[__A::Real], #out), quote!()),
        "hessian" => {
            (quote!(mut __add: impl ::core::ops::FnMut(__Usize, __Usize, __A::Real)), quote!())
        }
        "watch" => (quote!(__watcher: &mut impl __core::Watcher<__A::Real>), quote!()),
        _ => unreachable!("the trait has no such kernel"),
    };
    let (name, end) = (format_ident!("{name}"), result.is_empty().then(|| quote!(;)));
    quote! {
        #[inline(always)]
        fn #name<__A: __Arithmetic>(__at: __core::Input<'_, __A>, #arguments) #result { #body #end }
    }
}

fn implementation(
    [storage, constants, indices]: [TokenStream; 3],
    structure: &TokenStream,
    offset: &TokenStream,
    methods: impl Iterator<Item = TokenStream>,
) -> TokenStream {
    quote! {
        #[automatically_derived]
        impl __core::Kernels for __Code {
            type Scalar = __Scalar;
            type Storage = __core::#storage;
            type Constants<__T: ::core::marker::Copy + ::core::marker::Send + ::core::marker::Sync> = __core::#constants;
            type Indices = __core::#indices;
            const STRUCTURE: __core::Structure = #structure;
            #[inline]
            fn energy_offset(__c: &[__Scalar], __n: &[__Usize]) -> __Scalar { #offset }
            #(#methods)*
        }
    }
}

/// The implementation for `system`, after the preamble.
pub fn kernels(system: &System) -> TokenStream {
    let System { kernels, constants, symbols, .. } = system;
    let size = symbols.state.size();
    // One slice to the known length lets the compiler drop every later bounds check.
    let kernel = |name: &str, kernel: &Kernel| {
        let size = if name == "potential_gradient" { size / 2 } else { size };
        let out = quote!(let __out = &mut __out[..#size];);
        let vectors = match name {
            "gradient" | "potential_gradient" => out,
            "hessian_vector" => quote!(let __v = &__v[..#size]; #out),
            _ => quote!(),
        };
        let body = body(system, kernel, Source::Table);
        let inputs = quote!((&__at.constants[..#constants], __at.t, &__at.y[..#size]));
        method(name, &quote!(let (__c, __t, __y) = #inputs; #vectors #body))
    };
    let methods = [
        ("energy", Some(&kernels.energy)),
        ("gradient", Some(&kernels.gradient)),
        ("potential_gradient", kernels.potential_gradient.as_ref()),
        ("hessian_vector", Some(&kernels.hessian_vector)),
        ("hessian", Some(&kernels.hessian)),
        ("watch", kernels.watch.as_ref()),
    ];
    let storage = if size <= SMALL_STATE { quote!(Small<#size>) } else { quote!(Large<#size>) };
    let room = |item: TokenStream, length: usize| match length {
        0..=INLINE_TABLE => quote!(Inline<#item, #length>),
        _ => quote!(Spilled<#item, #length>),
    };
    let offset = body(system, &kernels.offset, Source::Table);
    implementation(
        [storage, room(quote!(__T), *constants), room(quote!(__Usize), 0)],
        &structure(system),
        &quote!(type __A = __core::Plain<__Scalar>; #offset),
        methods.into_iter().filter_map(|(name, code)| Some(kernel(name, code?))),
    )
}

/// An implementation that never runs, since `name::NODES` is an error.
pub fn stub_kernels(name: &Ident) -> TokenStream {
    let never = quote!(::core::unreachable!());
    implementation(
        [quote!(Small<2>), quote!(Inline<__T, 0>), quote!(Inline<__Usize, 0>)],
        &quote!({ let _ = #name::NODES; #never }),
        &never,
        REQUIRED.into_iter().map(|name| method(name, &never)),
    )
}

fn structure(system: &System) -> TokenStream {
    let System { symbols, guarantee, structure, kernels, fingerprint, piecewise, .. } = system;
    let variables = symbols.state.0.iter().map(|variable| {
        let (name, extents) = (&variable.name.text, variable.length.iter());
        quote!(__core::Variable { name: #name, extents: &[#(__core::Extent::Fixed(#extents)),*] })
    });
    let time = option(symbols.time.as_ref().map(|time| &time.text));
    let exact_degree = option(guarantee.degree.filter(|_| guarantee.exact));
    let (constant_mass, watched) = (structure.constant_mass, kernels.watch.is_some());
    let rule = lobatto(guarantee.nodes).into_iter().map(|(node, weight)| {
        let (node, weight) = (bits(node), bits(weight));
        quote!((__F64::from_bits(#node), __F64::from_bits(#weight)))
    });
    // The counts must fit a 32-bit `usize`.
    let [gradient_cost, hessian_vector_cost] = [&kernels.gradient, &kernels.hessian_vector]
        .map(|kernel| kernel.cost.min(u32::MAX as usize));
    let code_size = kernels.gradient.size;
    quote!(__core::Structure {
        variables: &[#(#variables),*],
        time: #time,
        exact_degree: #exact_degree,
        mechanics: __core::Mechanics::CANONICAL,
        constant_mass: #constant_mass,
        watched: #watched,
        piecewise: #piecewise,
        rule: &[#(#rule),*],
        gradient_cost: #gradient_cost,
        hessian_vector_cost: #hessian_vector_cost,
        code_size: #code_size,
        fingerprint: #fingerprint,
    })
}

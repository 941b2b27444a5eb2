//! The implementation of the core's `Kernels`.

use proc_macro2::{Ident, TokenStream};
use quote::{format_ident, quote};

use super::body::body;
use super::expression::{Source, bits};
use super::implementation::option;
use super::index::{position, size, table};
use super::parts;
use crate::calculus::Mechanics;
use crate::graph::Index;
use crate::layout::Places;
use crate::system::System;

/// The largest state with `Small` storage.
const SMALL_STATE: i64 = 16;
/// The longest table that a stepper holds inline.
const INLINE_TABLE: i64 = 64;

/// The kernels that a system cannot leave to the trait.
const REQUIRED: [&str; 4] = ["energy", "gradient", "hessian_vector", "hessian"];

/// The method `name` of the trait, with `body`.
fn method(name: &str, body: &TokenStream) -> TokenStream {
    let (real, out) = (quote!(-> __A::Real), quote!(__out: &mut [__A::Real]));
    let add = quote!(mut __add: impl ::core::ops::FnMut(__Usize, __Usize, __A::Real));
    let part = quote!([__index, __parts]: [__Isize; 2]);
    let watcher = quote!(__watcher: &mut impl __core::Watcher<__A::Real>);
    let (arguments, result) = match name {
        "energy" => (quote!(), real),
        "gradient" | "potential_gradient" => (out, real),
        "hessian_vector" => (quote!(__v: &[__A::Real], #out), quote!()),
        "rate" => (quote!(__v: &[__A::Real], #out), real),
        "effort_part" => (quote!(#part, #out), real),
        "hessian_part" => (quote!(#part, __v: &[__A::Real], #out), quote!()),
        "energy_part" => (part, real),
        "watch_part" => (quote!(#part, #watcher), quote!()),
        "hessian" => (add, quote!()),
        "constraints" | "invariants" => {
            (quote!(mut __row: impl ::core::ops::FnMut(__Usize, __A::Real), #add), quote!())
        }
        "watch" => (watcher, quote!()),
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
    let System { kernels, places, table, .. } = system;
    let methods = [
        ("energy", Some(&kernels.energy)),
        ("gradient", Some(&kernels.gradient)),
        ("potential_gradient", kernels.potential_gradient.as_ref()),
        ("hessian_vector", Some(&kernels.hessian_vector)),
        ("hessian", kernels.hessian.as_ref()),
        ("watch", kernels.watch.as_ref()),
        ("rate", kernels.rate.as_ref()),
        ("constraints", kernels.constraints.as_ref()),
        ("invariants", kernels.invariants.as_ref()),
    ];
    let methods = methods
        .into_iter()
        .filter_map(|(name, code)| Some(kernel(system, name, &body(system, code?, Source::Table))));
    let size = position(&places.state);
    let storage = match places.state.constant() {
        Some(..=SMALL_STATE) => quote!(Small<#size>),
        Some(_) => quote!(Large<#size>),
        None => quote!(Heap),
    };
    let room = |item: TokenStream, length: &Index| match (length.constant(), position(length)) {
        (Some(..=INLINE_TABLE), length) => quote!(Inline<#item, #length>),
        (Some(_), length) => quote!(Spilled<#item, #length>),
        (None, _) => quote!(Boxed<#item>),
    };
    let (integers, offset) = (bind_integers(places), body(system, &kernels.offset, Source::Table));
    implementation(
        [storage, room(quote!(__T), &table.size), room(quote!(__Usize), &places.indices)],
        &structure(system),
        &quote!(type __A = __core::Plain<__Scalar>; #integers #offset),
        methods
            .chain(kernels.hessian.is_none().then(|| hessian_by_columns(&size)))
            .chain(divided(system)),
    )
}

/// The methods that let threads share a system of a run-time size, if its loops can be divided.
fn divided(system: &System) -> Option<TokenStream> {
    let System { kernels, places, .. } = system;
    let effort = kernels.potential_gradient.as_ref().unwrap_or(&kernels.gradient);
    if places.state.constant().is_some() {
        return None;
    }
    let effort_part = kernel(system, "effort_part", &parts::part(system, effort)?);
    let hessian_part =
        kernel(system, "hessian_part", &parts::part(system, &kernels.hessian_vector)?);
    let energy_part =
        parts::summand(system, &kernels.energy).map(|code| kernel(system, "energy_part", &code));
    let watch_part = kernels.watch.as_ref().and_then(|watch| parts::part(system, watch));
    let watch_part = watch_part.map(|code| kernel(system, "watch_part", &code));
    let (integers, work) = (bind_integers(places), parts::work(effort));
    Some(quote! {
        const DIVISIBLE: ::core::primitive::bool = true;
        fn divisible_work(__n: &[__Usize]) -> __Usize { #integers let mut __work = 0; #work __work }
        #effort_part
        #hessian_part
        #energy_part
        #watch_part
    })
}

fn kernel(system: &System, name: &str, body: &TokenStream) -> TokenStream {
    let places = &system.places;
    let length = match name {
        "potential_gradient" | "effort_part" if system.kernels.potential_gradient.is_some() => {
            position(&places.variables[system.coordinates].start)
        }
        _ => position(&places.state),
    };
    // One slice to the known length lets the compiler drop later bounds checks.
    let out = quote!(let __out = &mut __out[..#length];);
    let vectors = match name {
        "gradient" | "potential_gradient" | "effort_part" => out,
        "hessian_vector" | "hessian_part" | "rate" => quote!(let __v = &__v[..#length]; #out),
        _ => quote!(),
    };
    let (integers, constants) = (bind_integers(places), position(&system.table.size));
    let code = quote! {
        let __n = __at.indices;
        #integers
        let (__c, __t, __y) = (&__at.constants[..#constants], __at.t, &__at.y[..#length]);
        #vectors
        #body
    };
    method(name, &code)
}

/// Binds the sizes and the integer tables to their places in `__n`.
fn bind_integers(places: &Places) -> TokenStream {
    let sizes = places.sized.iter().enumerate().map(|(place, &field)| {
        let size = size(field);
        quote!(let #size = __n[#place] as __Isize;)
    });
    let fields = places.fields.iter().enumerate();
    let tables = fields.filter(|(_, field)| field.integer && !field.is_count());
    let tables = tables.map(|(number, field)| {
        let (table, start, length) =
            (table(number), position(&field.start), position(&field.size()));
        quote!(let #table = __part(__n, #start, #length);)
    });
    sizes.chain(tables).collect()
}

/// The Hessian as its products with the unit vectors. One triangle gives the other.
fn hessian_by_columns(size: &TokenStream) -> TokenStream {
    let code = quote! {
        let __zero: __A::Real = __Real::constant(0.0);
        for __column in 0..#size {
            let (mut __v, mut __out) = ([__zero; #size], [__zero; #size]);
            __v[__column] = __Real::constant(1.0);
            <Self as __core::Kernels>::hessian_vector::<__A>(__core::Input { ..__at }, &__v, &mut __out);
            __add(__column, __column, __out[__column]);
            for (__row, &__term) in __out[..__column].iter().enumerate() {
                __add(__row, __column, __term);
                __add(__column, __row, __term);
            }
        }
    };
    method("hessian", &code)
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
    let System { symbols, places, guarantee, statements, kernels, fingerprint, piecewise, .. } =
        system;
    let extent = |extent: &Index| match places.extents.iter().position(|known| known == extent) {
        Some(place) => {
            let place = places.sized.len() + place;
            quote!(__core::Extent::Stored(#place))
        }
        None => {
            let length = position(extent);
            quote!(__core::Extent::Fixed(#length))
        }
    };
    let variables = places.variables.iter().map(|variable| {
        let (name, extents) = (&variable.name.text, variable.extents.iter().map(extent));
        quote!(__core::Variable { name: #name, extents: &[#(#extents),*] })
    });
    let Mechanics { paired, brackets, driven, lagrangian } = statements.mechanics;
    let (constrained, invariants) = (kernels.constraints.is_some(), kernels.invariants.is_some());
    let time = option(symbols.time.as_ref().map(|time| &time.text));
    let exact_degree = option(guarantee.exact_degree);
    let (constant_mass, watched) = (kernels.potential_gradient.is_some(), kernels.watch.is_some());
    let indirect = places.fields.iter().any(|field| field.integer && !field.is_count());
    let rule = guarantee.rule.nodes(guarantee.nodes).into_iter().map(|(node, weight)| {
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
        mechanics: __core::Mechanics {
            paired: #paired,
            brackets: #brackets,
            driven: #driven,
            lagrangian: #lagrangian,
            constrained: #constrained,
            invariants: #invariants,
        },
        constant_mass: #constant_mass,
        watched: #watched,
        piecewise: #piecewise,
        indirect: #indirect,
        rule: &[#(#rule),*],
        gradient_cost: #gradient_cost,
        hessian_vector_cost: #hessian_vector_cost,
        code_size: #code_size,
        fingerprint: #fingerprint,
    })
}

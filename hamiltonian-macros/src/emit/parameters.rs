//! The implementation of the core's `Parameters`: all code that touches the fields of a system.

use proc_macro2::{Ident, TokenStream};
use quote::quote;

use super::body::body;
use super::checks::{checks, helpers, length};
use super::expression::{Source, field};
use super::index::{position, size, table};
use crate::calculus::Target;
use crate::graph::{Index, Spline};
use crate::layout::{Array, Places};
use crate::system::System;

/// The bodies of the trait's methods, in its order.
fn implementation(name: &Ident, repeated: &[[usize; 2]], bodies: [TokenStream; 6]) -> TokenStream {
    let [duplicate, sizes, prepare, assign, with_tables, gradient_once] = bodies;
    let repeated = repeated.iter().map(|[start, end]| quote!([#start, #end]));
    quote! {
        #[automatically_derived]
        impl __core::Parameters<#name> for __Code {
            const REPEATED_CAPTURES: &'static [[__Usize; 2]] = &[#(#repeated),*];
            #[inline]
            fn duplicate(__system: &#name) -> #name { #duplicate }
            #[inline]
            fn sizes(__system: &#name) -> __Result<__core::Sizes, __core::Fault> { #sizes }
            #[inline]
            fn prepare(__system: &#name, __c: &mut [__Scalar], __n: &mut [__Usize])
                -> __Result<(), __core::Fault> { #prepare }
            #[inline]
            fn assign(__system: &mut #name, __c: &[__Scalar], __n: &[__Usize])
                -> ::core::primitive::bool { #assign }
            #[inline]
            fn with_tables<__R>(
                __system: &#name,
                __f: impl ::core::ops::FnOnce(&[__Scalar], &[__Usize]) -> __R,
            ) -> __Result<__R, __core::Fault> { #with_tables }
            #[inline]
            fn gradient_once(__system: &#name, __t: __Scalar, __y: &[__Scalar], __out: &mut [__Scalar])
                -> __Result<(), __core::Fault> { #gradient_once }
        }
    }
}

/// An implementation that never runs.
pub fn stub_parameters(name: &Ident) -> TokenStream {
    implementation(name, &[], [(); 6].map(|()| quote!(::core::unreachable!())))
}

/// The implementation for the type `name`, after the preamble.
pub fn parameters(name: &Ident, system: &System) -> TokenStream {
    let copies = system.places.fields.iter().map(|field| {
        let (name, clone) = (&field.name.ident, field.grows().then(|| quote!(.clone())));
        quote!(#name: __system.#name #clone)
    });
    let bodies = [
        quote!(#name { #(#copies),* }),
        sizes(system),
        prepare(system),
        assign(&system.places),
        with_tables(name, system),
        gradient_once(name, system),
    ];
    let helpers = system.places.has_indices().then(helpers);
    let repeated = system.symbols.parameters.0.iter().filter_map(|parameter| {
        let start = system.places.fields[parameter.namesake()?].start.offset as usize;
        Some([start, start + parameter.size().offset as usize])
    });
    let implementation = implementation(name, &repeated.collect::<Vec<_>>(), bodies);
    quote!(#helpers #implementation)
}

/// The numbers of a field, as a slice.
fn numbers(field: &Array, mutable: bool) -> TokenStream {
    let name = &field.name.ident;
    let flatten = if mutable { quote!(.as_flattened_mut()) } else { quote!(.as_flattened()) };
    let flatten = field.extents.iter().skip(1).map(|_| &flatten);
    match (field.extents.is_empty(), mutable) {
        (true, false) => quote!(::core::slice::from_ref(&__system.#name)),
        (true, true) => quote!(::core::slice::from_mut(&mut __system.#name)),
        (false, false) => quote!(__system.#name.as_slice() #(#flatten)*),
        (false, true) => quote!(__system.#name.as_mut_slice() #(#flatten)*),
    }
}

/// The place of a field that is not a single `usize`, as part of its table.
fn place(field: &Array) -> TokenStream {
    let table = if field.integer { quote!(__n) } else { quote!(__c) };
    let (start, end) = (position(&field.start), position(&field.end()));
    quote!(#table[#start..#end])
}

/// Binds the sizes and the integer tables to the fields.
fn bind_integers(places: &Places) -> TokenStream {
    let bindings = places.fields.iter().enumerate().map(|(number, field)| {
        let (name, text, size) = (&field.name.ident, &field.name.text, size(number));
        let len = field.grows().then(|| quote!(.len()));
        let size = (field.grows() || field.is_count()).then(
            || quote!(let #size = __fit(__system.#name #len as __Wide, 0, #text)? as __Isize;),
        );
        let (table, numbers) = (table(number), numbers(field, false));
        let table = (field.integer && !field.is_count()).then(|| quote!(let #table = #numbers;));
        quote!(#size #table)
    });
    bindings.collect()
}

/// The checks that lie inside loops, or the others.
fn some_checks(system: &System, looped: bool) -> TokenStream {
    let chosen = system.checks.0.iter().filter(|check| check.loops.is_empty() != looped);
    checks(&system.places, &chosen.collect::<Vec<_>>(), 0)
}

fn sizes(system: &System) -> TokenStream {
    let System { places, statements, table, .. } = system;
    let (integers, checks) = (bind_integers(places), some_checks(system, false));
    let extents = places.variables.iter().flat_map(|variable| {
        let extents = variable.extents.iter().filter(|extent| extent.is_run_time());
        extents.map(|extent| length(extent, &format!("{}.len()", variable.name)))
    });
    let [constraints, invariants] = [&statements.constraints, &statements.invariants]
        .map(|rows| rows.as_ref().map_or(quote!(0), |rows| length(&rows.count, "a range")));
    let state = length(&places.state, "the length of the state");
    let [parameters, constants, indices] = [&places.parameters, &table.size, &places.indices]
        .map(|size| length(size, "the length of all fields"));
    quote! {
        #integers
        #(let _ = #extents;)*
        #checks
        __Ok(__core::Sizes {
            state: #state,
            parameters: #parameters,
            constants: #constants,
            indices: #indices,
            constraints: #constraints,
            invariants: #invariants,
        })
    }
}

fn prepare(system: &System) -> TokenStream {
    let System { places, table, .. } = system;
    let (integers, checks) = (bind_integers(places), some_checks(system, true));
    let sizes = places.sized.iter().map(|&field| Index::size(field));
    let header = sizes.chain(places.extents.iter().cloned()).enumerate().map(|(place, value)| {
        let value = position(&value);
        quote!(__n[#place] = #value;)
    });
    let copies = places.fields.iter().filter(|field| !field.is_count()).map(|field| {
        let (place, numbers, text) = (place(field), numbers(field, false), &field.name.text);
        // An entry that is no index may still be used as a number.
        let check = field
            .integer
            .then(|| quote!(for &__entry in #numbers { __fit(__entry as __Wide, 0, #text)?; }));
        quote!(#check #place.copy_from_slice(#numbers);)
    });
    let splines = table.slopes.iter().map(|(spline, start)| slopes(places, *spline, start));
    let (length, terms) =
        (position(&table.size), body(system, &system.kernels.prepare, Source::Table));
    let may_underflow = table
        .preparation
        .all_terms()
        .iter()
        .any(|(target, _)| matches!(target, Target::Underflow(_)));
    let mutable = may_underflow.then(|| quote!(mut));
    quote! {
        type __A = __core::Plain<__Scalar>;
        #integers
        #checks
        let __c = &mut __c[..#length];
        #(#copies)*
        #(#header)*
        #(#splines)*
        let #mutable __outcome = __Ok(());
        #terms;
        __outcome
    }
}

/// Checks the knots of `spline`, and writes its slopes from `start` on.
fn slopes(places: &Places, spline: Spline, start: &Index) -> TokenStream {
    let fields = [spline.knots, spline.values].map(|number| &places.fields[number]);
    let [knots_name, values_name] = fields.map(|field| &field.name.text);
    let ([knots, values], start) = (fields.map(|field| numbers(field, false)), position(start));
    quote! {
        let (__knots, __values) = (#knots, #values);
        let (__found, __count) = (__values.len(), __knots.len());
        if __found != __count {
            return __Err(__core::Fault::Length { field: #values_name, found: __found, needed: __count });
        }
        let (__slopes, __scratch) = __c[#start..][..2 * __count].split_at_mut(__count);
        match __count {
            0..4 => __Err(__count),
            _ => __core::spline_slopes(__knots, __values, __slopes, __scratch),
        }
        .map_err(|__entry| __core::Fault::Knots { field: #knots_name, entry: __entry })?;
    }
}

fn assign(places: &Places) -> TokenStream {
    let sizes = places.sized.iter().enumerate().map(|(place, &field)| {
        let size = size(field);
        quote! {
            let ::core::option::Option::Some(&#size) = __n.get(#place) else { return false };
            let __Ok(#size) = __fit(#size as __Wide, 0, "") else { return false };
            let #size = #size as __Isize;
        }
    });
    let [parameters, indices] = [&places.parameters, &places.indices].map(|size| length(size, ""));
    let copies = places.fields.iter().enumerate().map(|(number, field)| {
        let (name, size) = (&field.name.ident, size(number));
        if field.is_count() {
            return quote!(__system.#name = #size as __Usize;);
        }
        let zero = if field.integer { quote!(0) } else { quote!(0.0) };
        let row = field.extents.iter().skip(1).rev().map(position);
        let row = row.fold(zero, |item, extent| quote!([#item; #extent]));
        let resize = field.grows().then(|| quote!(__system.#name.resize(#size as __Usize, #row);));
        let (numbers, place) = (numbers(field, true), place(field));
        quote!(#resize #numbers.copy_from_slice(&#place);)
    });
    quote! {
        #(#sizes)*
        let __lengths = || __Ok::<_, __core::Fault>((#parameters, #indices));
        if __lengths() != __Ok((__c.len(), __n.len())) {
            return false;
        }
        #(#copies)*
        true
    }
}

fn with_tables(name: &Ident, system: &System) -> TokenStream {
    let own = quote!(<Self as __core::Parameters<#name>>);
    let room = |length: &Index, zero, field| match length.constant() {
        Some(_) => {
            let length = position(length);
            quote!([#zero; #length])
        }
        None => quote!(<__core::Boxed<_> as __core::Buffer<_>>::filled(#zero, __sizes.#field)),
    };
    let constants = room(&system.table.size, quote!(0.0), quote!(constants));
    let indices = room(&system.places.indices, quote!(0), quote!(indices));
    quote! {
        let __sizes = #own::sizes(__system)?;
        let (mut __c, mut __n) = (#constants, #indices);
        match #own::prepare(__system, &mut __c, &mut __n) {
            __Err(__fault) if !__fault.is_numeric() => __Err(__fault),
            _ => __Ok(__f(&__c, &__n)),
        }
    }
}

fn gradient_once(name: &Ident, system: &System) -> TokenStream {
    let Some(kernel) = &system.kernels.gradient_once else {
        return quote! {
            <Self as __core::Parameters<#name>>::with_tables(__system, |__c, __n| {
                let __at = __core::Input { constants: __c, indices: __n, t: __t, y: __y };
                <Self as __core::Kernels>::gradient::<__core::Plain<__Scalar>>(__at, __out);
            })
        };
    };
    let fields = system.places.fields.iter().enumerate().map(|(number, parameter)| {
        let (field, numbers) = (field(number), numbers(parameter, false));
        quote!(let #field = #numbers;)
    });
    let (size, body) = (position(&system.places.state), body(system, kernel, Source::Fields));
    quote! {
        type __A = __core::Plain<__Scalar>;
        let (__y, __out) = (&__y[..#size], &mut __out[..#size]);
        #(#fields)*
        #body;
        __Ok(())
    }
}

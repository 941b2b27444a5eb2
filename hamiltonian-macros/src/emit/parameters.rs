//! The implementation of the core's `Parameters`: all code that touches the fields of a system.

use proc_macro2::{Ident, TokenStream};
use quote::quote;

use super::body::body;
use super::expression::{Source, field};
use crate::model::Quantity;
use crate::system::System;

/// The bodies of the trait's methods, in its order.
fn implementation(name: &Ident, bodies: [TokenStream; 6]) -> TokenStream {
    let [duplicate, sizes, prepare, assign, with_tables, gradient_once] = bodies;
    quote! {
        #[automatically_derived]
        impl __core::Parameters<#name> for __Code {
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
    implementation(name, [(); 6].map(|()| quote!(::core::unreachable!())))
}

/// The implementation for the type `name`, after the preamble.
pub fn parameters(name: &Ident, system: &System) -> TokenStream {
    let System { symbols, constants, .. } = system;
    let (state, parameters) = (symbols.state.size(), symbols.parameters.size());
    let fields = symbols.parameters.0.iter().map(|parameter| &parameter.name.ident);
    let duplicate = quote!(#name { #(#fields: __system.#fields),* });
    let sizes = quote!(__Ok(__core::Sizes {
        state: #state,
        parameters: #parameters,
        constants: #constants,
        indices: 0,
        constraints: 0,
        invariants: 0,
    }));
    let with_tables = quote! {
        let (mut __c, mut __n) = ([0.0; #constants], [0; 0]);
        match <Self as __core::Parameters<#name>>::prepare(__system, &mut __c, &mut __n) {
            __Err(__fault) if !__fault.is_numeric() => __Err(__fault),
            _ => __Ok(__f(&__c, &__n)),
        }
    };
    let (prepare, once) = (prepare(system), gradient_once(name, system));
    implementation(name, [duplicate, sizes, prepare, assign(system), with_tables, once])
}

/// The numbers of a field, as a slice.
fn numbers(parameter: &Quantity, mutable: bool) -> TokenStream {
    let name = &parameter.name.ident;
    match (parameter.length.is_some(), mutable) {
        (false, false) => quote!(::core::slice::from_ref(&__system.#name)),
        (false, true) => quote!(::core::slice::from_mut(&mut __system.#name)),
        (true, false) => quote!(__system.#name.as_slice()),
        (true, true) => quote!(__system.#name.as_mut_slice()),
    }
}

fn prepare(system: &System) -> TokenStream {
    let (parameters, length) = (&system.symbols.parameters, system.constants);
    let copies = parameters.0.iter().enumerate().map(|(number, parameter)| {
        let (start, end) = (parameters.start(number), parameters.start(number + 1));
        let numbers = numbers(parameter, false);
        quote!(__c[#start..#end].copy_from_slice(#numbers);)
    });
    let splines = system.slopes.iter().map(|(spline, start)| {
        let [knots, values] = [spline.knots, spline.values].map(|number| &parameters.0[number]);
        let (field, count) = (&knots.name.text, knots.size());
        let [knots, values] = [knots, values].map(|parameter| numbers(parameter, false));
        quote! {
            let (__slopes, __scratch) = __c[#start..].split_at_mut(#count);
            let __scratch = &mut __scratch[..#count];
            if let __Err(__entry) = __core::spline_slopes(#knots, #values, __slopes, __scratch) {
                return __Err(__core::Fault::Knots { field: #field, entry: __entry });
            }
        }
    });
    let terms = body(system, &system.kernels.prepare, Source::Table);
    quote! {
        type __A = __core::Plain<__Scalar>;
        let __c = &mut __c[..#length];
        #(#copies)*
        #(#splines)*
        #terms;
        __Ok(())
    }
}

fn assign(system: &System) -> TokenStream {
    let parameters = &system.symbols.parameters;
    let copies = parameters.0.iter().enumerate().map(|(number, parameter)| {
        let (start, end) = (parameters.start(number), parameters.start(number + 1));
        let numbers = numbers(parameter, true);
        quote!(#numbers.copy_from_slice(&__c[#start..#end]);)
    });
    let size = parameters.size();
    quote! {
        if __c.len() != #size || !__n.is_empty() {
            return false;
        }
        #(#copies)*
        true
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
    let fields = system.symbols.parameters.0.iter().enumerate().map(|(number, parameter)| {
        let (field, numbers) = (field(number), numbers(parameter, false));
        quote!(let #field = #numbers;)
    });
    let (size, body) = (system.symbols.state.size(), body(system, kernel, Source::Fields));
    quote! {
        type __A = __core::Plain<__Scalar>;
        let (__y, __out) = (&__y[..#size], &mut __out[..#size]);
        #(#fields)*
        #body;
        __Ok(())
    }
}

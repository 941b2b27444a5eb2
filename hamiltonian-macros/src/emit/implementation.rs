//! The trait implementations of a system.

use proc_macro2::{Ident, Literal, TokenStream};
use quote::{format_ident, quote};

use super::kernels::kernels;
use super::parameters::parameters;
use crate::graph::Scalar;
use crate::system::System;

/// The path of a scalar type.
pub fn scalar_type(scalar: Scalar) -> TokenStream {
    let name = format_ident!("{}", scalar.name());
    quote!(::core::primitive::#name)
}

/// The type that holds the kernels, and the short names that generated code uses.
pub fn preamble(core: &TokenStream, scalar: Scalar) -> TokenStream {
    let scalar = scalar_type(scalar);
    quote! {
        use #core::__private::{self as __core, Arithmetic as __Arithmetic, Real as __Real};
        use ::core::primitive::{f64 as __F64, isize as __Isize, usize as __Usize};
        use ::core::result::Result::{self as __Result, Err as __Err, Ok as __Ok};
        use #scalar as __Scalar;
        #[doc(hidden)]
        #[derive(::core::clone::Clone, ::core::marker::Copy, ::core::fmt::Debug)]
        pub struct __Code;
        #[inline(always)]
        fn __number<__A: __Arithmetic>(__bits: ::core::primitive::u64) -> __A::Real {
            __Real::constant(__F64::from_bits(__bits))
        }
        #[inline(always)]
        fn __whole<__A: __Arithmetic>(__index: __Isize) -> __A::Real {
            __Real::constant(__index as __F64)
        }
        #[inline(always)]
        fn __part<__T>(__all: &[__T], __start: __Usize, __length: __Usize) -> &[__T] {
            &__all[__start..][..__length]
        }
    }
}

/// `Polynomial` for `name`, after the preamble.
pub fn marker_impl(core: &TokenStream, name: &Ident) -> TokenStream {
    quote! {
        impl __core::Exact for #name {}
        impl #core::Polynomial for #name {}
    }
}

/// All implementations for the type `name`, as one anonymous constant.
pub fn implement(core: &TokenStream, name: &Ident, system: &System) -> TokenStream {
    let preamble = preamble(core, system.graph.scalar);
    let (size, state, system_trait) = match system.places.state.constant() {
        Some(size) => {
            let size = Literal::i64_unsuffixed(size);
            (quote!(#size), quote!(SVector<__Scalar, #size>), quote!(Hamiltonian<#size>))
        }
        None => {
            (quote!({ __core::DYNAMIC }), quote!(DVector<__Scalar>), quote!(DynamicHamiltonian))
        }
    };
    let (kernels, parameters) = (kernels(system), parameters(name, system));
    let degree = option(system.guarantee.degree);
    let marker = system.guarantee.is_exact().then(|| marker_impl(core, name));
    quote! {
        const _: () = {
            #preamble
            #kernels
            #parameters
            impl __core::Formula<#size> for #name {
                type Scalar = __Scalar;
                type __State = #core::nalgebra::#state;
                type __Code = __Code;
            }
            impl #core::#system_trait for #name {
                const DEGREE: ::core::option::Option<__Usize> = #degree;
            }
            #marker
        };
    }
}

/// `value` as an expression.
pub fn option(value: Option<impl quote::ToTokens>) -> TokenStream {
    value.map_or(
        quote!(::core::option::Option::None),
        |value| quote!(::core::option::Option::Some(#value)),
    )
}

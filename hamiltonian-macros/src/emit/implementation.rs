//! The trait implementations of a system.

use proc_macro2::{Ident, Literal, TokenStream};
use quote::{format_ident, quote};

use super::body::body;
use super::expression::Source;
use crate::graph::Scalar;
use crate::quadrature::lobatto;
use crate::schedule::Kernel;
use crate::system::System;

/// The largest state with `Small` storage.
const SMALL_STATE: usize = 16;
/// The longest table of constants that a stepper holds inline.
const INLINE_CONSTANTS: usize = 64;

/// The bodies of the items of `Kernels` and `Parameters`, whose signatures are in `kernels_impl`.
pub struct Items {
    pub storage: TokenStream,
    pub constants: TokenStream,
    pub structure: TokenStream,
    pub duplicate: TokenStream,
    pub prepare: TokenStream,
    pub assign: TokenStream,
    pub offset: TokenStream,
    pub energy: TokenStream,
    pub gradient: TokenStream,
    pub potential_gradient: Option<TokenStream>,
    pub hessian_vector: TokenStream,
    pub hessian: TokenStream,
    pub with_constants: TokenStream,
    pub gradient_once: TokenStream,
}

/// The path of a scalar type.
pub fn scalar_type(scalar: Scalar) -> TokenStream {
    let name = format_ident!("{}", scalar.name());
    quote!(::core::primitive::#name)
}

/// The short names that generated code uses.
pub fn preamble(core: &TokenStream, scalar: Scalar) -> TokenStream {
    let scalar = scalar_type(scalar);
    quote! {
        use #core::__private::{self as __core, Arithmetic as __Arithmetic, Real as __Real};
        use ::core::primitive::{f64 as __F64, isize as __Isize, usize as __Usize};
        use #scalar as __Scalar;
        #[inline(always)]
        fn __number<__A: __Arithmetic>(__value: __F64) -> __A::Real {
            __Real::constant(__value)
        }
    }
}

/// `Kernels<size>` and `Parameters<size>` for `name`, after the preamble.
pub fn kernels_impl(
    generics: &TokenStream,
    name: &Ident,
    size: &TokenStream,
    items: Items,
) -> TokenStream {
    let Items {
        storage,
        constants,
        structure,
        duplicate,
        prepare,
        assign,
        offset,
        energy,
        gradient,
        potential_gradient,
        hessian_vector,
        hessian,
        with_constants,
        gradient_once,
    } = items;
    let vector = quote!([__A::Real; #size]);
    let kernel = |name: &str, rest: TokenStream, result: TokenStream, body: TokenStream| {
        let name = format_ident!("{name}_kernel");
        quote! {
            #[inline(always)]
            fn #name<__A: __Arithmetic>(__c: &[__A::Constant], __t: __A::Real, __y: &#vector, #rest) #result { #body }
        }
    };
    let (real, out) = (quote!(-> __A::Real), quote!(__out: &mut #vector));
    let add = quote!(mut __add: impl ::core::ops::FnMut(__Usize, __Usize, __A::Real));
    let kernels = [
        Some(kernel("energy", quote!(), real.clone(), energy)),
        Some(kernel("gradient", out.clone(), real.clone(), gradient)),
        potential_gradient.map(|body| kernel("potential_gradient", out.clone(), real, body)),
        Some(kernel("hessian_vector", quote!(__v: &#vector, #out), quote!(), hessian_vector)),
        Some(kernel("hessian", add, quote!(), hessian)),
    ];
    quote! {
        #[automatically_derived]
        impl #generics __core::Kernels<#size> for #name {
            type Scalar = __Scalar;
            type Storage = __core::#storage;
            type Constants<__T: ::core::marker::Copy + ::core::marker::Send + ::core::marker::Sync> = #constants;
            const STRUCTURE: __core::Structure = #structure;
            #(#kernels)*
        }
        #[automatically_derived]
        impl #generics __core::Parameters<#size> for #name {
            #[inline]
            fn duplicate(&self) -> Self { #duplicate }
            #[inline]
            fn prepare(&self, __c: &mut [__Scalar]) { #prepare }
            #[inline]
            fn assign(&mut self, __c: &[__Scalar]) { #assign }
            #[inline]
            fn energy_offset(__c: &[__Scalar]) -> __Scalar { #offset }
            #[inline]
            fn with_constants<__R>(&self, __f: impl ::core::ops::FnOnce(&[__Scalar]) -> __R) -> __R { #with_constants }
            #[inline]
            fn gradient_once(&self, __t: __Scalar, __y: &[__Scalar; #size]) -> [__Scalar; #size] { #gradient_once }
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
    let size = Literal::usize_unsuffixed(system.symbols.state.size());
    let kernels = kernels_impl(&quote!(), name, &quote!(#size), items(system));
    let degree = option(system.guarantee.degree);
    let marker = system.guarantee.exact.then(|| marker_impl(core, name));
    // Clippy would fault the user for code that they cannot change, such as π written in digits.
    quote! {
        #[allow(clippy::all, clippy::pedantic, clippy::nursery, clippy::restriction)]
        const _: () = {
            #preamble
            #kernels
            impl #core::Hamiltonian<#size> for #name {
                const DEGREE: ::core::option::Option<__Usize> = #degree;
            }
            #marker
        };
    }
}

fn items(system: &System) -> Items {
    let System { kernels, constants: length, symbols, .. } = system;
    let size = symbols.state.size();
    // One slice to the known length lets the compiler drop every later bounds check.
    let from_table = |kernel: &Kernel| {
        let body = body(system, kernel, Source::Table);
        quote!(let __c = &__c[..#length]; #body)
    };
    let plain = quote!(
        type __A = __core::Plain<__Scalar>;
    );
    let from_fields = |kernel: &Kernel| body(system, kernel, Source::Fields);
    let [offset, hessian_vector, hessian] =
        [&kernels.offset, &kernels.hessian_vector, &kernels.hessian].map(from_table);
    let prepare = from_fields(&kernels.prepare);
    let gradient_once = kernels.gradient_once.as_ref().map_or_else(
        || {
            quote!(<Self as __core::Parameters<#size>>::with_constants(self, |__c| {
                <Self as __core::Kernels<#size>>::gradient_kernel::<__A>(__c, __t, __y, &mut __out)
            }))
        },
        from_fields,
    );
    let fields = symbols.parameters.0.iter().map(|parameter| &parameter.name.ident);
    let (store, load) = parameter_copies(system);
    Items {
        storage: if size <= SMALL_STATE { quote!(Small) } else { quote!(Large) },
        constants: if *length <= INLINE_CONSTANTS {
            quote!([__T; #length])
        } else {
            quote!(__core::Spilled<__T, #length>)
        },
        structure: structure(system),
        duplicate: quote!(Self { #(#fields: self.#fields),* }),
        prepare: quote!(#plain let __c = &mut __c[..#length]; #store #prepare;),
        assign: load,
        offset: quote!(#plain #offset),
        energy: from_table(&kernels.energy),
        gradient: from_table(&kernels.gradient),
        potential_gradient: kernels.potential_gradient.as_ref().map(from_table),
        hessian_vector: quote!(#hessian_vector;),
        hessian: quote!(#hessian;),
        with_constants: quote! {
            let mut __c = [0.0; #length];
            <Self as __core::Parameters<#size>>::prepare(self, &mut __c);
            __f(&__c)
        },
        gradient_once: quote!(#plain let mut __out = [__number::<__A>(0.0); #size]; #gradient_once; __out),
    }
}

/// Code that copies the fields into the table, and code that copies them back.
fn parameter_copies(system: &System) -> (TokenStream, TokenStream) {
    let parameters = &system.symbols.parameters;
    let copies = parameters.0.iter().enumerate().map(|(number, parameter)| {
        let (field, start, end) =
            (&parameter.name.ident, parameters.start(number), parameters.start(number + 1));
        match parameter.length {
            Some(_) => (
                quote!(__c[#start..#end].copy_from_slice(&self.#field);),
                quote!(self.#field.copy_from_slice(&__c[#start..#end]);),
            ),
            None => (quote!(__c[#start] = self.#field;), quote!(self.#field = __c[#start];)),
        }
    });
    copies.unzip()
}

fn structure(system: &System) -> TokenStream {
    let System { symbols, guarantee, structure, kernels, fingerprint, .. } = system;
    let variables = symbols.state.0.iter().map(|variable| {
        let (name, length) = (&variable.name.text, option(variable.length));
        quote!(__core::Variable { name: #name, length: #length })
    });
    let time = option(symbols.time.as_ref().map(|time| &time.text));
    let exact_degree = option(guarantee.degree.filter(|_| guarantee.exact));
    let (separable, constant_mass) = (structure.separable, structure.constant_mass);
    let (nodes, weights): (Vec<_>, Vec<_>) = lobatto(guarantee.nodes).into_iter().unzip();
    // The counts must fit a 32-bit `usize`.
    let [gradient_cost, hessian_vector_cost] = [&kernels.gradient, &kernels.hessian_vector]
        .map(|kernel| kernel.cost.min(u32::MAX as usize));
    let parameters = symbols.parameters.size();
    quote!(__core::Structure {
        variables: &[#(#variables),*],
        time: #time,
        exact_degree: #exact_degree,
        separable: #separable,
        constant_mass: #constant_mass,
        lobatto: &[#((#nodes, #weights)),*],
        gradient_cost: #gradient_cost,
        hessian_vector_cost: #hessian_vector_cost,
        parameters: #parameters,
        fingerprint: #fingerprint,
    })
}

fn option(value: Option<impl quote::ToTokens>) -> TokenStream {
    value.map_or(
        quote!(::core::option::Option::None),
        |value| quote!(::core::option::Option::Some(#value)),
    )
}

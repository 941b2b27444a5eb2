//! Reads the types of the struct's fields.

use proc_macro2::{Span, TokenStream};
use quote::ToTokens;
use syn::{Data, DeriveInput, Fields, GenericArgument, PathArguments, PathSegment, Type};

use super::{Cursor, Declaration, expression};
use crate::error::{Extent, Result, fail};
use crate::graph::Scalar;

/// A struct in which a field has `#[cfg(condition)]`, as it is where that holds and where not.
pub struct ConditionalField {
    pub condition: TokenStream,
    pub with: DeriveInput,
    pub without: DeriveInput,
}

impl ConditionalField {
    /// Splits `item` at the first `cfg` on a field.
    pub fn first(item: &DeriveInput) -> Option<Self> {
        let Data::Struct(data) = &item.data else { return None };
        let (number, place, list) =
            data.fields.iter().enumerate().find_map(|(number, field)| {
                let place = field.attrs.iter().position(|known| known.path().is_ident("cfg"))?;
                Some((number, place, field.attrs[place].meta.require_list().ok()?))
            })?;
        let edited = |keep: bool| {
            let mut item: DeriveInput = syn::parse2(item.to_token_stream()).ok()?;
            let Data::Struct(syn::DataStruct { fields: Fields::Named(fields), .. }) =
                &mut item.data
            else {
                return None;
            };
            fields.named[number].attrs.remove(place);
            let all = std::mem::take(&mut fields.named).into_iter().enumerate();
            fields
                .named
                .extend(all.filter(|&(at, _)| keep || at != number).map(|(_, field)| field));
            Some(item)
        };
        Some(Self { condition: list.tokens.clone(), with: edited(true)?, without: edited(false)? })
    }
}

/// Checks the types of `fields`. The first real one sets `scalar`, unless it is set already.
pub fn declarations(fields: &Fields, scalar: &mut Option<Scalar>) -> Result<Vec<Declaration>> {
    let mut checked = Vec::new();
    for (field, ident) in fields.iter().filter_map(|field| Some((field, field.ident.clone()?))) {
        let (element, lengths) = element_and_lengths(&field.ty);
        let place = Extent::of(element.to_token_stream());
        let integer = last_segment(element).is_some_and(|last| last.ident == "usize");
        if !integer {
            let Some(found) = scalar_type(element) else {
                let message = "a parameter is an `f64`, an `f32` or a `usize`, or an array or a `Vec` of those";
                return fail(place, message);
            };
            let wanted = scalar.get_or_insert(found).name();
            if wanted != found.name() {
                let message = format!("a system has one number type; write `{wanted}` here too");
                return fail(place, message);
            }
        }
        if !matches!(lengths[..], [] | [_] | [_, Some(_)]) {
            let message = "a parameter has at most two levels, and only the outer one can be a `Vec`, as in `Vec<[f64; 3]>`";
            return fail(Extent::of(field.ty.to_token_stream()), message);
        }
        let parse = |tokens| expression::parse_all(Cursor::new(tokens, Span::call_site()));
        let lengths = lengths.into_iter().map(|length| length.map(parse).transpose());
        let lengths = lengths.collect::<Result<_>>()?;
        checked.push(Declaration { name: ident.into(), lengths, integer });
    }
    Ok(checked)
}

/// The number type of the first real field.
pub fn first_scalar(fields: &Fields) -> Option<Scalar> {
    fields.iter().find_map(|field| scalar_type(element_and_lengths(&field.ty).0))
}

/// The number type that `ty` names.
pub fn scalar_type(ty: &Type) -> Option<Scalar> {
    let last = &last_segment(ty)?.ident;
    [Scalar::F64, Scalar::F32].into_iter().find(|scalar| last == scalar.name())
}

/// Replaces each length of an array in a field by `length(field, level, what is written)`, since
/// Rust cannot see the formula's constants.
pub fn set_lengths(item: &mut DeriveInput, length: impl Fn(usize, usize, &syn::Expr) -> syn::Expr) {
    fn visit(ty: &mut Type, level: usize, length: &dyn Fn(usize, &syn::Expr) -> syn::Expr) {
        match ty {
            Type::Group(group) => visit(&mut group.elem, level, length),
            Type::Array(array) => {
                array.len = length(level, &array.len);
                visit(&mut array.elem, level + 1, length);
            }
            Type::Path(path) => {
                if let Some(last) = path.path.segments.last_mut()
                    && let PathArguments::AngleBracketed(list) = &mut last.arguments
                    && let Some(GenericArgument::Type(element)) = list.args.first_mut()
                {
                    visit(element, level + 1, length);
                }
            }
            _ => {}
        }
    }
    let Data::Struct(data) = &mut item.data else { return };
    for (number, field) in data.fields.iter_mut().enumerate() {
        visit(&mut field.ty, 0, &|level, written| length(number, level, written));
    }
}

/// The innermost type, and the length of each array around it, which a `Vec` lacks.
fn element_and_lengths(mut ty: &Type) -> (&Type, Vec<Option<TokenStream>>) {
    let mut lengths = Vec::new();
    loop {
        if let Type::Array(array) = ungrouped(ty) {
            lengths.push(Some(array.len.to_token_stream()));
            ty = &array.elem;
        } else if let Some(element) = vec_element(ty) {
            lengths.push(None);
            ty = element;
        } else {
            return (ungrouped(ty), lengths);
        }
    }
}

fn vec_element(ty: &Type) -> Option<&Type> {
    let last = last_segment(ty).filter(|last| last.ident == "Vec")?;
    let PathArguments::AngleBracketed(list) = &last.arguments else { return None };
    match list.args.first() {
        Some(GenericArgument::Type(element)) if list.args.len() == 1 => Some(element),
        _ => None,
    }
}

fn last_segment(ty: &Type) -> Option<&PathSegment> {
    let Type::Path(path) = ungrouped(ty) else { return None };
    path.path.segments.last()
}

fn ungrouped(ty: &Type) -> &Type {
    match ty {
        Type::Group(group) => ungrouped(&group.elem),
        ty => ty,
    }
}

//! Parses what precedes the definitions: the attributes, and the struct of the item form.

use proc_macro2::{Delimiter, TokenStream, TokenTree};
use quote::{ToTokens, quote};
use syn::parse::Parser;
use syn::{Attribute, Data, DeriveInput, Meta};

use super::fields::{declarations, first_scalar, scalar_type};
use super::{Cursor, Declaration};
use crate::error::{Error, Extent, Result, fail};
use crate::graph::{Number, Scalar};
use crate::limits;
use crate::quadrature::Rule;

/// The attributes that are meant for this macro.
const OPTIONS: [&str; 5] = ["approximate", "nodes", "rule", "scalar", "lagrangian"];

/// The attributes and the struct, not yet checked.
pub struct Header {
    /// The attributes that are meant for this macro.
    pub options: Vec<Attribute>,
    /// The struct with all other attributes, or `None` in the expression form.
    pub item: Option<DeriveInput>,
    /// A mistake that still leaves enough of the struct for a stub.
    mistake: Option<Error>,
}

/// What the header asks for.
pub struct Settings {
    pub accuracy: Accuracy,
    pub scalar: Scalar,
    /// Whether the formula gives L, of coordinates and velocities, in place of H.
    pub lagrangian: bool,
    /// The struct's fields, or `None` in the expression form.
    pub fields: Option<Vec<Declaration>>,
}

/// `#[approximate]`, the rule and the node count.
#[derive(Default)]
pub struct Accuracy {
    pub approximate: bool,
    pub nodes: Option<(usize, Extent)>,
    pub rule: Option<(Rule, Extent)>,
}

impl Header {
    /// Reads the header.
    pub fn parse(input: &mut Cursor) -> Result<Self> {
        let mut attributes = TokenStream::new();
        while input.sees("#") {
            attributes.extend([input.take(), input.take()].into_iter().flatten());
        }
        let (options, others): (Vec<_>, Vec<_>) = Attribute::parse_outer
            .parse2(attributes)?
            .into_iter()
            .partition(|attribute| OPTIONS.iter().any(|&name| attribute.path().is_ident(name)));
        let Some(keyword) = (0..3).find(|&ahead| input.sees_word(ahead, "struct")) else {
            let stray = others.iter().find(|attribute| !attribute.path().is_ident("doc"));
            let message = "without a struct, the attributes are `approximate`, `nodes`, `rule`, `scalar` and `lagrangian`";
            let mistake = stray.map(|attribute| Error::new_spanned(attribute, message));
            return Ok(Self { options, item: None, mistake });
        };
        let opening: TokenStream = (0..keyword + 2).filter_map(|_| input.take()).collect();
        let (body, mistake) = match input.eat_group(Delimiter::Brace) {
            Some(fields) => (fields.into_token_stream(), None),
            None if input.sees(";") => (quote!(;), None),
            None => {
                let message = "expected `;` or named fields, as in `{ mass: f64 }`; the struct takes no generics";
                let mistake = Some(Error::new(input.span(), message));
                let fields = input.eat_group(Delimiter::Parenthesis);
                (quote!(#fields;), mistake)
            }
        };
        input.eat(";");
        Ok(Self { options, item: Some(syn::parse2(quote!(#(#others)* #opening #body))?), mistake })
    }

    /// The scalar type that was most likely meant, even if the header has a mistake.
    pub fn likely_scalar(&self) -> Scalar {
        let asked = self.options.iter().find_map(|option| scalar_option(option).ok());
        let first_field = || {
            let Data::Struct(data) = &self.item.as_ref()?.data else { return None };
            first_scalar(&data.fields)
        };
        asked.or_else(first_field).unwrap_or(Scalar::F64)
    }

    /// Checks the attributes and the types of the fields.
    pub fn settings(&self) -> Result<Settings> {
        if let Some(mistake) = &self.mistake {
            return Err(mistake.clone());
        }
        let (mut accuracy, mut scalar, mut lagrangian) = (Accuracy::default(), None, false);
        for option in &self.options {
            let repeated = if option.path().is_ident("scalar") {
                scalar.replace(scalar_option(option)?).is_some()
            } else if option.path().is_ident("rule") {
                accuracy.rule.replace(rule_option(option)?).is_some()
            } else if option.path().is_ident("lagrangian") {
                option.meta.require_path_only()?;
                std::mem::replace(&mut lagrangian, true)
            } else {
                accuracy.read(option)?
            };
            if repeated {
                return Err(Error::new_spanned(option, "this repeats an earlier attribute"));
            }
        }
        let fields = match self.item.as_ref().map(|item| &item.data) {
            Some(Data::Struct(data)) => Some(declarations(&data.fields, &mut scalar)?),
            _ => None,
        };
        Ok(Settings { accuracy, scalar: scalar.unwrap_or(Scalar::F64), lagrangian, fields })
    }
}

impl Accuracy {
    /// Takes in `#[approximate]` or `#[nodes]`, and tells whether it repeats something.
    fn read(&mut self, option: &Attribute) -> Result<bool> {
        let approximate = option.path().is_ident("approximate");
        let repeated = approximate && std::mem::replace(&mut self.approximate, true);
        if approximate && matches!(option.meta, Meta::Path(_)) {
            return Ok(repeated);
        }
        let form = if approximate { "#[approximate(nodes = 9)]" } else { "#[nodes(9)]" };
        let malformed = || Error::new_spanned(option, format!("expected the form `{form}`"));
        let mut input = option_arguments(option).ok_or_else(malformed)?;
        if approximate && !(input.eat_word("nodes") && input.eat("=")) {
            return Err(malformed());
        }
        let (Some(TokenTree::Literal(count)), None) = (input.take(), input.take()) else {
            return Err(malformed());
        };
        let extent = count.span().into();
        let syn::Lit::Int(count) = syn::Lit::new(count) else { return Err(malformed()) };
        match Number::from_decimal(count.base10_digits()).integer() {
            Some(count) if (2..=limits::NODES as i64).contains(&count) => {
                Ok(self.nodes.replace((count as usize, extent)).is_some() || repeated)
            }
            _ => fail(extent, format!("the number of nodes must be from 2 to {}", limits::NODES)),
        }
    }
}

fn option_arguments(option: &Attribute) -> Option<Cursor> {
    let list = option.meta.require_list().ok()?;
    Some(Cursor::new(list.tokens.clone(), list.delimiter.span().join()))
}

fn scalar_option(option: &Attribute) -> Result<Scalar> {
    let scalar = option.parse_args().ok().and_then(|ty| scalar_type(&ty));
    scalar
        .ok_or_else(|| Error::new_spanned(option, "expected `#[scalar(f32)]` or `#[scalar(f64)]`"))
}

fn rule_option(option: &Attribute) -> Result<(Rule, Extent)> {
    let name = option.parse_args::<syn::Ident>().ok();
    let rule = name.and_then(|name| Some((Rule::named(&name.to_string())?, (&name).into())));
    let message = "expected `#[rule(lobatto)]`, `#[rule(gauss)]` or `#[rule(uniform)]`";
    rule.ok_or_else(|| Error::new_spanned(option, message))
}

//! Statements as Rust code. There are no closures or iterators here, which might fail to inline.

use std::collections::HashSet;

use proc_macro2::{Ident, Literal, TokenStream};
use quote::{ToTokens, format_ident, quote};

use super::expression::{Source, Writer, name};
use super::index::{counter, element, position, signed};
use super::notation::describe;
use crate::graph::{Id, Index, Range};
use crate::schedule::{Kernel, LANES, Local, Place, Statement};
use crate::system::System;

/// The code of `kernel`, as an expression with the value of its result.
pub fn body(system: &System, kernel: &Kernel, source: Source) -> TokenStream {
    let mut writer =
        Writer { graph: &system.graph, system, source, named: HashSet::new(), adding: false };
    let statements = writer.statements(&kernel.statements);
    let result = writer.value(kernel.result);
    quote!({ #statements #result })
}

fn local(local: Local) -> Ident {
    match local {
        Local::Total(sum) => name(sum),
        Local::Carry { number, .. } => format_ident!("__carry{number}"),
    }
}

impl Writer<'_> {
    fn statements(&mut self, statements: &[Statement]) -> TokenStream {
        statements.iter().map(|statement| self.statement(statement)).collect()
    }

    /// The code of one statement.
    pub fn statement(&mut self, statement: &Statement) -> TokenStream {
        match statement {
            Statement::Bind(id) => {
                let (name, value) = (name(*id), self.value(*id));
                self.named.insert(*id);
                quote!(let #name = #value;)
            }
            Statement::Declare(declared) => {
                if let Local::Total(sum) = declared {
                    self.named.insert(*sum);
                }
                let (name, zero) = (local(*declared), self.value(Id::ZERO));
                quote!(let mut #name = #zero;)
            }
            Statement::Write { place, addend, value } => self.write(place, *addend, *value),
            Statement::Loop(range, body) => {
                let (i, start) = (counter(range.counter.level), signed(&range.start));
                let repeat = self.repeat(&i, &range.end, body);
                quote!(let mut #i = #start; #repeat)
            }
            Statement::Unless(range, body) => {
                let (start, end) = (signed(&range.start), signed(&range.end));
                let body = self.scoped(body);
                quote!(if #start < #end { #body })
            }
            Statement::Reduction(range, sums, body) => self.reduction(range, sums, body),
        }
    }

    /// Statements whose names go out of scope after them.
    pub fn scoped(&mut self, statements: &[Statement]) -> TokenStream {
        let outer = self.named.clone();
        let code = self.statements(statements);
        self.named = outer;
        code
    }

    fn repeat(&mut self, i: &Ident, end: &Index, body: &[Statement]) -> TokenStream {
        let (end, body) = (signed(end), self.scoped(body));
        quote!(while #i < #end { #body #i += 1; })
    }

    /// Each lane runs the body on its own copy of the totals; a plain loop takes what is left over.
    fn reduction(&mut self, range: &Range, sums: &[Id], body: &[Statement]) -> TokenStream {
        let (i, start) = (counter(range.counter.level), signed(&range.start));
        let left_over = range.length().positive().remainder(LANES);
        let end = signed(&range.end.plus(-1, &left_over));
        let lanes = Literal::i64_unsuffixed(LANES);
        let totals: Vec<_> = sums.iter().map(|&sum| name(sum)).collect();
        let partials: Vec<_> = totals.iter().map(|total| format_ident!("{total}_lanes")).collect();
        let combined = partials.iter().map(|partial| {
            let lanes = (0..LANES).map(|lane| element(quote!(#partial), &lane.into()));
            quote!(#(#lanes)+*)
        });
        let (code, rest) =
            (self.scoped(body), (left_over != 0.into()).then(|| self.repeat(&i, &range.end, body)));
        quote! {
            #(let mut #partials = [#totals; #lanes];)*
            let mut #i = #start;
            while #i < #end {
                let mut __lane = 0;
                while __lane < #lanes {
                    #(#totals = #partials[__lane];)*
                    #code
                    #(#partials[__lane] = #totals;)*
                    #i += 1;
                    __lane += 1;
                }
            }
            #(#totals = #combined;)*
            #rest
        }
    }

    fn write(&self, place: &Place, addend: Option<Local>, value: Option<Id>) -> TokenStream {
        let negate = matches!(place, Place::Local(local) if local.is_negated());
        let base =
            addend.map(|addend| (local(addend).into_token_stream(), addend.is_negated() != negate));
        let (destination, base) = match place {
            Place::Local(name) => (local(*name).into_token_stream(), base),
            Place::Slot(index) => (element(quote!(__c), index), base),
            Place::Output { index, overwrite: true, .. } if !self.adding => {
                (element(quote!(__out), index), base)
            }
            Place::Output { index, .. } => {
                let output = element(quote!(__out), index);
                let base = match base {
                    Some((carry, false)) => quote!((#output + #carry)),
                    Some((carry, true)) => quote!((#output - #carry)),
                    None => output.clone(),
                };
                (output, Some((base, false)))
            }
            Place::Feature(feature) => {
                let method = format_ident!("{}", format!("{feature:?}").to_lowercase());
                let argument = self.value(value.unwrap_or(Id::ZERO));
                return quote!(__core::Watcher::#method(__watcher, #argument););
            }
            Place::Underflow(term) => {
                let (lost, term) =
                    (self.value(value.unwrap_or(Id::ZERO)), describe(self.system, *term));
                return quote!(if 0.0 < #lost { __outcome = __Err(__core::Fault::Underflow { term: #term }); });
            }
            Place::Row(row) => {
                let (row, term) = (position(row), self.value(value.unwrap_or(Id::ZERO)));
                return quote!(__row(#row, #term););
            }
            Place::Entry(row, column) => {
                let (row, column) = (position(row), position(column));
                let term = self.value(value.unwrap_or(Id::ZERO));
                return quote!(__add(#row, #column, #term););
            }
        };
        let total = match (base, value) {
            (Some((base, false)), Some(value)) => self.add_to(base, (value, negate)),
            (Some((base, true)), Some(value)) => self.subtract_from((value, negate), base),
            (Some((base, false)), None) => base,
            (Some((base, true)), None) => quote!(-#base),
            (None, value) => self.signed((value.unwrap_or(Id::ZERO), negate)),
        };
        // With no `x = x + y` in sight, clippy does not ask for a `+=` that the type lacks.
        quote!(let __new = #total; #destination = __new;)
    }
}

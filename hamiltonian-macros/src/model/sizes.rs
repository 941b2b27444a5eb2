//! Works out the size of every field, capture and variable.

use proc_macro2::{Ident, Span};

use super::Quantity;
use super::arrays::Usage;
use super::lower::Lowering;
use super::names::Capture;
use super::symbols::Captured;
use crate::error::{Result, fail};
use crate::graph::Index;
use crate::limits;
use crate::syntax::{Declaration, Name};

impl<'a> Lowering<'a> {
    /// Fills in the symbols. The parameters come first, since the sizes of variables may use them.
    pub fn lay_out(&mut self) -> Result<()> {
        let fields = self.settings.fields.iter().flatten().enumerate();
        let fields = fields.map(|(number, field)| self.quantity(field, number));
        let mut parameters = fields.collect::<Result<Vec<_>>>()?;
        let captures = self.names.captures.iter().enumerate();
        parameters.extend(captures.map(|(number, capture)| self.captured(capture, number)));
        self.symbols.parameters.0 = parameters;
        self.check_parameter_count()?;

        self.symbols.coordinates = self.formula.coordinates.len();
        for (number, variable) in self.formula.variables().enumerate() {
            let variable = self.quantity(variable, number)?;
            self.symbols.state.0.push(variable);
        }
        self.symbols.time = self.formula.time.clone();
        self.check_state()
    }

    fn quantity(&mut self, declared: &'a Declaration, number: usize) -> Result<Quantity> {
        let mut extents = Vec::new();
        for length in &declared.lengths {
            let Some(expr) = length else {
                extents.push(Index::size(number));
                continue;
            };
            let extent = self.bound(expr)?;
            if let Some(length @ ..0) = extent.constant() {
                return fail(expr.extent, format!("the size {length} is negative"));
            }
            extents.push(extent);
        }
        let (name, integer) = (declared.name.clone(), declared.integer);
        let quantity = Quantity { name, extents, integer, capture: None };
        // Sums of sizes must not overflow before they are held against the limits.
        if !quantity.size().is_tractable() {
            return fail(&quantity.name, "this array has more than 2^30 numbers");
        }
        Ok(quantity)
    }

    fn captured(&self, Capture { name, .. }: &Capture, number: usize) -> Quantity {
        let earlier = &self.names.captures[..number];
        let namesake = earlier.iter().position(|known| known.name.text == name.text);
        let field = namesake.map_or(name.text.clone(), |_| format!("{name}__{number}"));
        // Raw, since a name in the user's edition may be a keyword in this one. Without the user's
        // span, lints have nothing to say about it.
        let ident = Ident::new_raw(&field, Span::call_site());
        let (extents, whole) = match self.usages[number] {
            Usage::Number => (Vec::new(), false),
            // It grows to the highest index that is used.
            Usage::Indexed => (vec![0.into()], false),
            Usage::Whole(length) => (vec![length.into()], true),
        };
        let capture = Some(Captured { source: name.ident.clone(), whole, namesake });
        Quantity { name: Name { ident, text: name.text.clone() }, extents, integer: false, capture }
    }

    fn check_state(&mut self) -> Result<()> {
        let (symbols, signature) = (&self.symbols, self.formula.signature);
        let Some(size) = symbols.state.size().constant() else { return self.pair_at_run_time() };
        let coordinates = symbols.state.start(symbols.coordinates).offset;
        if symbols.is_paired() && size != 2 * coordinates {
            let partner = if self.settings.lagrangian { "velocity" } else { "momentum" };
            let momenta = size - coordinates;
            let message = format!(
                "each coordinate needs one {partner}, but the counts are {coordinates} and {momenta}"
            );
            return fail(signature, message);
        }
        let (least, limit) = (1 + usize::from(symbols.is_paired()), limits::STATE);
        let advice = match size {
            0 => "",
            _ if size as usize <= limit => return Ok(()),
            _ => {
                ", or more if its size is given at run time: add a field `n: usize` to the struct and write `H(q[n]; p[n])`"
            }
        };
        let message =
            format!("the state has {size} components; it may have from {least} to {limit}{advice}");
        fail(signature, message)
    }

    /// Each coordinate must be as long as the momentum in the same place.
    fn pair_at_run_time(&mut self) -> Result<()> {
        let (coordinates, momenta) = self.symbols.state.0.split_at(self.symbols.coordinates);
        let message = "with a size that is given at run time, declare one momentum of the same size for each coordinate, in the same order";
        if !momenta.is_empty() && momenta.len() != coordinates.len() {
            return fail(self.formula.signature, message);
        }
        for (coordinate, momentum) in coordinates.iter().zip(momenta) {
            match momentum.size().plus(-1, &coordinate.size()).constant() {
                Some(0) => {}
                Some(_) => return fail(&momentum.name, message),
                None => self.checks.equal(momentum.size(), coordinate.size(), &momentum.name.text),
            }
        }
        Ok(())
    }

    /// Fails if the parameters of fixed size do not fit the table of constants.
    pub fn check_parameter_count(&self) -> Result<()> {
        let parameters = self.symbols.parameters.0.iter();
        let fixed = parameters.filter_map(|known| Some((known.size().constant()?, &known.name)));
        let (size, limit) = (fixed.clone().map(|(size, _)| size).sum::<i64>(), limits::PARAMETERS);
        match fixed.max_by_key(|&(size, _)| size) {
            Some((_, largest)) if size > limit as i64 => fail(
                largest,
                format!(
                    "the parameters hold {size} numbers; the limit is {limit}, but a field that is a `Vec` does not count"
                ),
            ),
            _ => Ok(()),
        }
    }
}

//! The sizes of arrays, and the check that every index stays inside them.

use super::lower::{Lowering, Value};
use super::names::Global;
use super::{Layout, Quantity};
use crate::error::{Extent, Result, fail};
use crate::graph::{Component, Index, Levels};
use crate::limits;
use crate::syntax::{Declaration, Expr, Name};

/// A value of an index, and the values of the counters that give it.
type Witness = (i64, Vec<i64>);

impl<'a> Lowering<'a> {
    /// Works out the size of every variable and field.
    pub fn lay_out(&mut self, fields: Option<&'a [Declaration]>) -> Result<()> {
        let formula = self.formula;
        let variables = formula.coordinates.iter().chain(&formula.momenta);
        let variables = variables.map(|variable| self.quantity(variable));
        let state = Layout(variables.collect::<Result<_>>()?);
        let coordinates = state.start(formula.coordinates.len());
        let (size, limit) = (state.size(), limits::STATE);
        if size != 2 * coordinates {
            let momenta = size - coordinates;
            let message = format!(
                "each coordinate needs one momentum, but the counts are {coordinates} and {momenta}"
            );
            return fail(formula.signature, message);
        }
        if !(1..=limit).contains(&size) {
            return fail(
                formula.signature,
                format!("the state has {size} components; it may have from 2 to {limit}"),
            );
        }

        let fields = fields.unwrap_or_default().iter();
        let fields = fields.map(|field| self.quantity(field));
        let mut parameters = fields.collect::<Result<Vec<_>>>()?;
        // A captured array grows to the highest index that is used.
        let captured = |(name, array): &(Name, bool)| Quantity {
            name: name.clone(),
            length: array.then_some(0),
        };
        parameters.extend(self.names.captures.iter().map(captured));
        self.symbols =
            super::Symbols { state, time: formula.time.clone(), parameters: Layout(parameters) };
        self.check_parameter_count()
    }

    fn quantity(&mut self, Declaration { name, length }: &'a Declaration) -> Result<Quantity> {
        let length = length.as_ref().map(|expr| {
            let length = self.integer(expr)?.offset;
            usize::try_from(length)
                .or_else(|_| fail(expr.extent, format!("the size {length} is negative")))
        });
        Ok(Quantity { name: name.clone(), length: length.transpose()? })
    }

    /// Fails if the parameters do not fit the table of constants.
    pub fn check_parameter_count(&self) -> Result<()> {
        let parameters = &self.symbols.parameters;
        let (size, limit) = (parameters.size(), limits::PARAMETERS);
        match parameters.0.iter().max_by_key(|parameter| parameter.size()) {
            Some(largest) if size > limit => fail(
                &largest.name,
                format!("the parameters hold {size} numbers; the limit is {limit}"),
            ),
            _ => Ok(()),
        }
    }

    /// Where element `index` of a variable lies in the state.
    pub fn component(&self, variable: usize, index: &Index) -> Component {
        let momentum = variable >= self.formula.coordinates.len();
        Component {
            variable,
            momentum,
            index: index.shifted(self.symbols.state.start(variable) as i64),
        }
    }

    /// Lowers `name[index]`.
    pub fn element(&mut self, name: &Name, index: &'a Expr, extent: Extent) -> Result<Value> {
        self.require_sizes(name)?;
        let mut index = self.integer(index)?;
        let length = match self.names.get(name) {
            Some(Global::Variable(number)) => self.symbols.state.0[number].size(),
            Some(Global::Parameter(number)) => {
                if !self.names.captures.is_empty() {
                    let needed = self.extremes(&index, !0, extent)?.map_or(0, |[_, max]| max.0 + 1);
                    let length = &mut self.symbols.parameters.0[number].length;
                    *length = (*length).max(usize::try_from(needed).ok());
                }
                self.symbols.parameters.0[number].size()
            }
            _ => unreachable!("names are resolved"),
        };
        let inside = |value: i64| (0..length as i64).contains(&value);
        let outlier = |ends: [Witness; 2]| ends.into_iter().find(|(value, _)| !inside(*value));
        let (min, max) = index.bounds();
        if inside(min) && inside(max)
            || self.extremes(&index, index.levels(), extent)?.and_then(outlier).is_none()
        {
            return self.leaf(name, index);
        }
        let Some(ends) = self.extremes(&index, !0, extent)? else {
            return Ok(self.whole(0.into()));
        };
        if let Some((value, point)) = outlier(ends) {
            let place = self.describe(&point);
            let message = if value < 0 {
                format!("index {value} is negative{place}")
            } else {
                format!("index {value} is out of range{place}: `{name}` has length {length}")
            };
            let advice = if self.sums.is_empty() {
                ""
            } else {
                "; shorten the range, or wrap around with `%`"
            };
            return fail(extent, message + advice);
        }
        // The index is out of range only where an inner sum is empty, so it must stay inside that.
        index = index.plus(1, &self.anchor(|_| true));
        self.leaf(name, index)
    }

    /// The least and the greatest value of `index` over the loops at `levels`, unless those are empty.
    fn extremes(
        &mut self,
        index: &Index,
        levels: Levels,
        extent: Extent,
    ) -> Result<Option<[Witness; 2]>> {
        let mut found: Option<[Witness; 2]> = None;
        self.visit_values(index, levels, extent, &mut |first, step, count, point| {
            let [min, max] = found.get_or_insert_with(|| [(first, point(0)), (first, point(0))]);
            for k in [0, count - 1] {
                let value = first + k * step;
                if value < min.0 {
                    *min = (value, point(k));
                } else if value > max.0 {
                    *max = (value, point(k));
                }
            }
        })?;
        Ok(found)
    }
}

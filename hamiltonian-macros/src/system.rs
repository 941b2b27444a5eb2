//! Runs the passes in order, from the syntax tree to scheduled kernels.

use crate::analysis::{Guarantee, Structure, split_offset};
use crate::calculus::{self, Block, Statements, Target};
use crate::error::{Extent, Result, fail};
use crate::fingerprint::fingerprint;
use crate::graph::{Checks, Feature, Graph, Id, Number};
use crate::layout::{Array, Places};
use crate::limits;
use crate::mechanics::Motion;
use crate::model::{Model, Symbols};
use crate::optimise::{
    Table, clarify, expand_composites, expand_powers, flatten_origins, peel, place_coefficients,
    spread_coefficients, tame_tails,
};
use crate::schedule::Kernel;
use crate::syntax::{Formula, Settings};

/// Past this many nodes in ∇²H v, a Hessian of its own would dominate the time of a build…
const LONG_PRODUCT: usize = 2000;
/// …and up to this many components, it is dense enough to be found column by column.
const DENSE_STATE: i64 = 128;

/// All that the emitter needs. Nothing can fail once this exists.
pub struct System {
    pub graph: Graph,
    pub symbols: Symbols,
    pub places: Places,
    /// How many of the variables are coordinates.
    pub coordinates: usize,
    pub checks: Checks,
    pub statements: Statements,
    pub guarantee: Guarantee,
    pub structure: Structure,
    pub fingerprint: u64,
    pub table: Table,
    /// Whether there is a switch or a stair.
    pub piecewise: bool,
    /// The gradient before it is optimised, for the documentation.
    pub derivatives: Block,
    pub kernels: Kernels,
}

/// The bodies of the core's `Kernels` methods.
pub struct Kernels {
    pub prepare: Kernel,
    pub offset: Kernel,
    pub energy: Kernel,
    pub gradient: Kernel,
    /// Present with constant mass.
    pub potential_gradient: Option<Kernel>,
    /// Present if the table of constants holds arrays, and the fields need no checks.
    pub gradient_once: Option<Kernel>,
    pub hessian_vector: Kernel,
    /// Absent if it is found from `hessian_vector`.
    pub hessian: Option<Kernel>,
    pub watch: Option<Kernel>,
    pub rate: Option<Kernel>,
    pub constraints: Option<Kernel>,
    pub invariants: Option<Kernel>,
}

impl System {
    /// Checks, differentiates and optimises `formula`.
    pub fn new(formula: &Formula, settings: &Settings) -> Result<Self> {
        let extent = formula.energy.extent;
        let mut model = Model::new(formula, settings)?;
        let Motion { mut statements, conserved } = Motion::new(&mut model, formula, settings)?;
        let Model { mut graph, symbols, checks, .. } = model;
        let guarantee = Guarantee::new(&graph, &conserved, &settings.accuracy)?;
        let (energy, coordinates) = (conserved[0].value, symbols.coordinates);
        let fingerprint = fingerprint(formula, settings, &symbols, &guarantee);

        let places = Places::new(&symbols);
        let derivatives = calculus::gradient(&mut graph, energy);
        let table = Table::new(&places);
        let mut backend = Backend { graph, table, places: &places, coordinates, extent };
        let (kernels, structure, piecewise) = backend.kernels(energy, &mut statements)?;
        let Backend { graph, table, .. } = backend;
        Ok(Self {
            graph,
            symbols,
            places,
            coordinates,
            checks,
            statements,
            guarantee,
            structure,
            fingerprint,
            table,
            piecewise,
            derivatives,
            kernels,
        })
    }
}

/// The passes from a checked model to its kernels.
struct Backend<'a> {
    graph: Graph,
    table: Table,
    places: &'a Places,
    coordinates: usize,
    extent: Extent,
}

impl Backend<'_> {
    /// The kernels, the structure that they have, and whether the formula is piecewise.
    fn kernels(
        &mut self,
        energy: Id,
        statements: &mut Statements,
    ) -> Result<(Kernels, Structure, bool)> {
        let (graph, places) = (&mut self.graph, self.places);
        let [mut energy, offset] =
            split_offset(graph, energy).map(|part| Block::single(Target::Result, part));
        for block in statements.blocks_mut().chain([&mut energy]) {
            for pass in [clarify, tame_tails, peel] {
                *block = pass(graph, block);
            }
        }
        let watch =
            calculus::features(graph, statements.blocks_mut().chain([&mut energy]).map(|b| &*b));
        let piecewise = watch.all_terms().into_iter().any(|(target, _)| {
            matches!(target, Target::Feature(_, Feature::Switch | Feature::Stair))
        });
        let flat = flatten_origins(graph, &energy);
        let gradient = calculus::gradient(graph, flat.result());
        // A slope can make a new tail, as that of atan(exp(x)) does.
        let gradient = tame_tails(graph, &gradient);
        let by_state = gradient.filter(|target| *target != Target::Result);
        let hessian_vector = calculus::directional(graph, &by_state);
        let [constraints, invariants] = [&statements.constraints, &statements.invariants]
            .map(|rows| Some(calculus::with_slopes(graph, &rows.as_ref()?.block, 0)));
        let mut structure = Structure::new(graph, &gradient, &hessian_vector);
        structure.constant_mass &= statements.is_canonical();
        let potential =
            structure.constant_mass.then(|| gradient.filter(|target| !target.is_momentum()));
        let hessian = self.hessian(&by_state, &hessian_vector)?;

        let (state, coordinates) = (&places.variables[..], &places.variables[..self.coordinates]);
        // The hottest kernels come first, in case the table fills up.
        let kernels = Kernels {
            gradient: self.hoisted(&gradient, state, true)?,
            potential_gradient: self.optional(potential.as_ref(), coordinates, true)?,
            rate: self.optional(statements.rate.as_ref(), state, true)?,
            constraints: self.optional(constraints.as_ref(), &[], true)?,
            invariants: self.optional(invariants.as_ref(), &[], true)?,
            energy: self.hoisted(&energy, &[], true)?,
            hessian_vector: self.hoisted(&hessian_vector, state, false)?,
            hessian: self.optional(hessian.as_ref(), &[], false)?,
            watch: self.optional(Some(&watch).filter(|block| !block.is_empty()), &[], false)?,
            offset: self.hoisted(&offset, &[], false)?,
            gradient_once: self.pays_once().then(|| self.direct(&by_state, state)).transpose()?,
            prepare: self.direct(&self.table.preparation.clone(), &[])?,
        };
        Ok((kernels, structure, piecewise))
    }

    /// The Hessian, unless `product` is to give it.
    fn hessian(&mut self, gradient: &Block, product: &Block) -> Result<Option<Block>> {
        if self.places.state.constant().is_some_and(|size| size <= DENSE_STATE)
            && self.graph.reachable(&product.roots(), |_| true).len() > LONG_PRODUCT
        {
            return Ok(None);
        }
        calculus::hessian(&mut self.graph, gradient).map(Some).map_or_else(|| {
            let limit = limits::DERIVED_OPERATIONS;
            fail(
                self.extent,
                format!(
                    "the derivatives of H pass the limit of {limit} operations; use arrays and `sum` for repeated terms"
                ),
            )
        }, Ok)
    }

    /// Whether a single gradient gains from reading the fields, and can do without `prepare`.
    fn pays_once(&self) -> bool {
        let has_arrays = self.places.fields.iter().any(|field| !field.extents.is_empty());
        (has_arrays || !self.table.preparation.loops.is_empty())
            && self.table.slopes.is_empty()
            && !self.places.has_indices()
    }

    fn optional(
        &mut self,
        block: Option<&Block>,
        outputs: &[Array],
        vital: bool,
    ) -> Result<Option<Kernel>> {
        block.map(|block| self.hoisted(block, outputs, vital)).transpose()
    }

    /// A kernel that reads the table of constants, and overwrites `outputs`.
    fn hoisted(&mut self, block: &Block, outputs: &[Array], vital: bool) -> Result<Kernel> {
        let block = self.arranged(block);
        let block = self.table.hoist(&mut self.graph, &block, vital);
        self.finish(&block, outputs)
    }

    /// A kernel that reads the parameters alone.
    fn direct(&mut self, block: &Block, outputs: &[Array]) -> Result<Kernel> {
        let block = self.arranged(block);
        self.finish(&block, outputs)
    }

    fn arranged(&mut self, block: &Block) -> Block {
        let block = expand_composites(&mut self.graph, block);
        let block = spread_coefficients(&mut self.graph, &block);
        place_coefficients(&mut self.graph, &block)
    }

    fn finish(&mut self, block: &Block, outputs: &[Array]) -> Result<Kernel> {
        let block = expand_powers(&mut self.graph, block);
        let graph = &self.graph;
        let mut constants =
            graph.reachable(&block.roots(), |_| true).into_iter().filter_map(|id| graph.number(id));
        if constants.any(|number| number != Number::UNDEFINED && !graph.scalar.holds(number)) {
            let scalar = graph.scalar.name();
            return fail(
                self.extent,
                format!(
                    "a coefficient of H or its derivatives is out of range for `{scalar}`; choose other units"
                ),
            );
        }
        Ok(Kernel::new(graph, &block, outputs))
    }
}

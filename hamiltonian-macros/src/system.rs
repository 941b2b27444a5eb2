//! Runs the passes in order, from the syntax tree to scheduled kernels.

use std::collections::BTreeMap;

use crate::analysis::{Guarantee, Structure, split_offset};
use crate::calculus::{self, Block, Target};
use crate::error::{Extent, Result, fail};
use crate::fingerprint::fingerprint;
use crate::graph::{Feature, Graph, Number, Spline};
use crate::limits;
use crate::model::{Model, Symbols};
use crate::optimise::{Table, expand_composites, expand_powers, peel, place_coefficients};
use crate::schedule::Kernel;
use crate::syntax::{Formula, Settings};

/// All that the emitter needs. Nothing can fail once this exists.
pub struct System {
    pub graph: Graph,
    pub symbols: Symbols,
    pub guarantee: Guarantee,
    pub structure: Structure,
    pub fingerprint: u64,
    /// The length of the table of constants.
    pub constants: usize,
    /// Where the slopes of each spline start in that table.
    pub slopes: BTreeMap<Spline, usize>,
    /// Whether H has a switch or a stair.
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
    /// Present if the table of constants holds arrays.
    pub gradient_once: Option<Kernel>,
    pub hessian_vector: Kernel,
    pub hessian: Kernel,
    /// Present unless there is nothing to watch.
    pub watch: Option<Kernel>,
}

impl System {
    /// Checks, differentiates and optimises `formula`.
    pub fn new(formula: &Formula, settings: &Settings) -> Result<Self> {
        let extent = formula.energy.extent;
        let model = Model::new(formula, settings)?;
        let guarantee = Guarantee::new(&model, &settings.accuracy, extent)?;
        let Model { mut graph, energy, symbols, .. } = model;
        let derivatives = calculus::gradient(&mut graph, energy);

        let [energy, offset] = split_offset(&mut graph, energy);
        let energy = peel(&mut graph, energy);
        let gradient = calculus::gradient(&mut graph, energy);
        let by_state = gradient.filter(|target| *target != Target::Result);
        let hessian_vector = calculus::directional(&mut graph, &by_state);
        let Some(hessian) = calculus::hessian(&mut graph, &by_state) else {
            let limit = limits::DERIVED_OPERATIONS;
            return fail(
                extent,
                format!(
                    "the derivatives of H pass the limit of {limit} operations; use arrays and `sum` for repeated terms"
                ),
            );
        };
        let structure = Structure::new(&graph, &gradient, &hessian_vector);

        let watch = calculus::features(&mut graph, &Block::single(Target::Result, energy));
        let piecewise = watch.all_terms().into_iter().any(|(target, _)| {
            matches!(target, Target::Feature(_, Feature::Switch | Feature::Stair))
        });

        let size = symbols.state.size();
        let mut backend =
            Backend { graph: &mut graph, table: Table::new(&symbols.parameters), extent };
        let potential =
            structure.constant_mass.then(|| gradient.filter(|target| !target.is_momentum()));
        let has_arrays = symbols.parameters.has_arrays();
        // The hottest kernels come first, in case the table fills up.
        let kernels = Kernels {
            gradient: backend.hoisted(&gradient, size)?,
            potential_gradient: potential
                .map(|block| backend.hoisted(&block, size / 2))
                .transpose()?,
            energy: backend.hoisted(&Block::single(Target::Result, energy), 0)?,
            hessian_vector: backend.hoisted(&hessian_vector, size)?,
            hessian: backend.hoisted(&hessian, 0)?,
            watch: (!watch.is_empty()).then(|| backend.hoisted(&watch, 0)).transpose()?,
            offset: backend.hoisted(&Block::single(Target::Result, offset), 0)?,
            gradient_once: ((has_arrays || !backend.table.preparation.loops.is_empty())
                && backend.table.slopes.is_empty())
            .then(|| backend.direct(&by_state, size))
            .transpose()?,
            prepare: backend.direct(&backend.table.preparation.clone(), 0)?,
        };
        let Table { size: constants, slopes, .. } = backend.table;
        let fingerprint = fingerprint(formula, &symbols, settings.scalar, guarantee.nodes);
        Ok(Self {
            graph,
            symbols,
            guarantee,
            structure,
            fingerprint,
            constants,
            slopes,
            piecewise,
            derivatives,
            kernels,
        })
    }
}

/// The passes that each kernel goes through on its own.
struct Backend<'a> {
    graph: &'a mut Graph,
    table: Table<'a>,
    extent: Extent,
}

impl Backend<'_> {
    /// A kernel that reads the table of constants, and overwrites `outputs` components.
    fn hoisted(&mut self, block: &Block, outputs: usize) -> Result<Kernel> {
        let block = expand_composites(self.graph, block);
        let block = place_coefficients(self.graph, &block);
        let block = self.table.hoist(self.graph, &block);
        self.finish(&block, outputs)
    }

    /// A kernel that reads the parameters alone.
    fn direct(&mut self, block: &Block, outputs: usize) -> Result<Kernel> {
        let block = expand_composites(self.graph, block);
        let block = place_coefficients(self.graph, &block);
        self.finish(&block, outputs)
    }

    fn finish(&mut self, block: &Block, outputs: usize) -> Result<Kernel> {
        let block = expand_powers(self.graph, block);
        let graph = &*self.graph;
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

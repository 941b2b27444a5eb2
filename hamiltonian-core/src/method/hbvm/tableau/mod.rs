//! The coefficients of HBVM(k, s), as constants.
//!
//! A step is mapped to c in [0, 1], and Lⱼ is the Legendre polynomial in x = 2c − 1. A rate of
//! degree below s is given by its moments mⱼ = ∫ Lⱼ rate dc, or by its values at the s Gauss nodes.

mod tables;

use core::marker::PhantomData;

use crate::kernels::{Kernels, Structure};
use crate::number::{Row, WIDTH};
use crate::storage::Storage;
use tables::{NodeToNode, Tables};

/// The most stages: two groups of lanes.
pub const MAX_STAGES: usize = 2 * WIDTH;

/// As a node count: those that conserve a polynomial, and one for each stage otherwise.
pub const FEWEST: usize = usize::MAX;

/// For each available node count, the nodes x ≥ 0 and their weights as double-doubles.
const GAUSS: &[&[[f64; 4]]] = hamiltonian_macros::gauss_rules!();

/// A set of nodes, and the matrices between them and the unknowns. Nodes come in blocks of eight;
/// spare places repeat the last node, with weight 0.
#[derive(Clone, Copy)]
pub struct Rule {
    /// The number of nodes.
    pub count: usize,
    /// Whether these are k > s nodes that conserve energy.
    pub conserving: bool,
    pub c: &'static [Row],
    pub weight: &'static [Row],
    /// For each block, what each unknown adds to the rate's integral from 0 to the nodes.
    pub integral: &'static [Row],
    /// The same for a second integral, through a velocity of degree below s.
    pub double_integral: &'static [Row],
    /// For each block, (2j + 1) Lⱼ at the nodes.
    pub value: &'static [Row],
    /// For each block, and each eight moments, what each node adds to them: weight × Lⱼ.
    pub projection: &'static [[[Row; WIDTH]; 2]],
}

/// The rules of one method.
pub struct Tableau {
    /// s.
    pub stages: usize,
    /// The s Gauss nodes with their rates as unknowns. Alone, this is Gauss collocation.
    pub collocation: Rule,
    /// The rule that a solve starts on: `collocation`, or for a small system the k nodes with their
    /// rates as unknowns.
    pub nodal: Rule,
    /// The s nodes, for moments.
    pub gauss: Rule,
    /// The k Gauss nodes that conserve energy. They are `gauss` if k = s.
    pub quadrature: Rule,
    /// Other nodes, on which the error of `quadrature` shows.
    pub check: Rule,
    /// Eight even points from 0 to 1.
    pub samples: Rule,
}

/// The tableau with `S` stages for the kernels `K`: on `NODES` nodes, or if that is 0 on as many
/// as `K` needs.
pub struct TableauOf<K, const S: usize, const NODES: usize>(PhantomData<K>);

/// A type that stands for a tableau.
pub trait Tabled: 'static {
    const TABLEAU: &'static Tableau;
}

impl<K: Kernels, const S: usize, const NODES: usize> Tabled for TableauOf<K, S, NODES> {
    const TABLEAU: &'static Tableau = Self::TABLEAU;
}

impl<K: Kernels, const S: usize, const NODES: usize> TableauOf<K, S, NODES> {
    const COUNT: usize = node_count(&K::STRUCTURE, S, NODES);
    pub const TABLEAU: &'static Tableau = &Stages::<S>::tableau(
        K::STRUCTURE.mechanics.is_canonical(),
        // An array's length cannot depend on `K`, so the shortest that fits is kept.
        match Self::COUNT.div_ceil(WIDTH) {
            _ if Self::COUNT == S => Stages::<S>::GAUSS,
            1 => Self::ONE.rule(Self::COUNT),
            2 => Self::TWO.rule(Self::COUNT),
            3..=8 => Self::EIGHT.rule(Self::COUNT),
            _ => Self::ALL.rule(Self::COUNT),
        },
        if Self::DIRECT { Some(Self::NODAL) } else { None },
    );
    const DIRECT: bool = K::STRUCTURE.mechanics.is_canonical()
        && S < Self::COUNT
        && (Self::COUNT <= WIDTH || Self::COUNT <= 2 * WIDTH && is_slight::<K>());
    const NODAL: &'static NodeToNode = &NodeToNode::new(
        S,
        &match Self::COUNT.div_ceil(WIDTH) {
            _ if !Self::DIRECT => Self::ONE.rule(0),
            1 => Self::ONE.rule(Self::COUNT),
            _ => Self::TWO.rule(Self::COUNT),
        },
    );
    const ONE: &'static Tables<S, 1> = &Tables::gauss(Self::within(1, 1));
    const TWO: &'static Tables<S, 2> = &Tables::gauss(Self::within(2, 2));
    const EIGHT: &'static Tables<S, 8> = &Tables::gauss(Self::within(3, 8));
    const ALL: &'static Tables<S, 32> = &Tables::gauss(Self::within(9, 32));

    /// The node count if it takes from `least` to `most` blocks, else 0.
    const fn within(least: usize, most: usize) -> usize {
        let blocks = Self::COUNT.div_ceil(WIDTH);
        if Self::COUNT != S && least <= blocks && blocks <= most { Self::COUNT } else { 0 }
    }
}

/// Whether two groups of nodes take hardly longer than one: a few components, a short formula.
const fn is_slight<K: Kernels>() -> bool {
    matches!(<K::Storage as Storage>::LEN, Some(..=6)) && K::STRUCTURE.gradient_cost <= 40
}

/// The rules that depend on the number of stages alone, so that systems share them.
pub struct Stages<const S: usize>;

impl<const S: usize> Stages<S> {
    /// One node more shows the error of s nodes. One less shows it too, and may save a block.
    const OTHER_COUNT: usize = if S.is_multiple_of(WIDTH) { S - 1 } else { S + 1 };
    const GAUSS_TABLES: &'static Tables<S, 2> = &Tables::gauss(S);
    const NODAL_TABLES: &'static Tables<S, 2> = &Tables::nodal();
    const OTHER_TABLES: &'static Tables<S, 2> = &Tables::gauss(Self::OTHER_COUNT);
    const SAMPLE_TABLES: &'static Tables<S, 1> = &Tables::even();
    const GAUSS: Rule = Self::GAUSS_TABLES.rule(S);

    /// Gauss collocation, for any system.
    pub const COLLOCATION: &'static Tableau = &Self::tableau(false, Self::GAUSS, None);

    const fn tableau(
        canonical: bool,
        quadrature: Rule,
        direct: Option<&'static NodeToNode>,
    ) -> Tableau {
        let collocation = Self::NODAL_TABLES.rule(S);
        // Brackets and forces are integrated on s nodes whatever k is.
        let by_gauss = quadrature.count > S && canonical;
        Tableau {
            stages: S,
            collocation,
            nodal: match direct {
                Some(NodeToNode([integral, double_integral])) => {
                    Rule { integral, double_integral, ..quadrature }
                }
                None => collocation,
            },
            gauss: Self::GAUSS,
            quadrature: Rule { conserving: quadrature.count > S, ..quadrature },
            check: if by_gauss { Self::GAUSS } else { Self::OTHER_TABLES.rule(Self::OTHER_COUNT) },
            samples: Self::SAMPLE_TABLES.rule(WIDTH),
        }
    }
}

const fn node_count(structure: &Structure, stages: usize, requested: usize) -> usize {
    assert!(stages >= 1 && stages <= MAX_STAGES, "`Hbvm::<S>` needs S from 1 to 16");
    // k Gauss nodes conserve a polynomial of degree ν exactly if k ≥ νs/2.
    let least = match structure.exact_degree {
        Some(degree) if degree > 2 => (degree * stages).div_ceil(2),
        _ => stages,
    };
    let wanted = match (requested, structure.exact_degree) {
        (FEWEST, _) | (0, Some(_)) => least,
        (0, None) => stages + structure.rule.len() - 1,
        _ => requested,
    };
    assert!(
        wanted >= least,
        "`Hbvm::<S, K>` needs K ≥ S, and K ≥ S × degree / 2 to conserve a polynomial exactly: \
         leave K out, or mark the system `#[approximate]`"
    );
    size(gauss(if wanted == stages { wanted } else { wanted.next_multiple_of(2) }))
}

/// The number of nodes of a rule in [`GAUSS`].
const fn size(rule: &[[f64; 4]]) -> usize {
    2 * rule.len() - (rule[0][0] == 0.0) as usize
}

/// The smallest rule with at least `nodes` nodes.
pub const fn gauss(nodes: usize) -> &'static [[f64; 4]] {
    let mut index = 0;
    while size(GAUSS[index]) < nodes {
        index += 1;
        assert!(index < GAUSS.len(), "`Hbvm::<S, K>` takes at most 256 nodes: lower K");
    }
    GAUSS[index]
}

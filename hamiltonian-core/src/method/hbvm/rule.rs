//! The coefficients of HBVM(k, s), as constants.
//!
//! A step is mapped to x in [−1, 1], and Lⱼ are the Legendre polynomials. Gauss nodes come in
//! pairs ±x, and Lⱼ is even or odd with j, so the tables hold only the positive nodes.

use core::marker::PhantomData;

use super::double::Double;
use super::nodal::{MAX_NODAL, NodalRule, nodal};
use crate::kernels::{Kernels, Structure};
use crate::number::WIDTH;

/// The most stages: the moments fill two rows of lanes.
pub const MAX_STAGES: usize = 2 * WIDTH;

/// The positive nodes and their weights as double-doubles, for each available node count.
const GAUSS: &[&[[f64; 4]]] = hamiltonian_macros::gauss_rules!();

/// The coefficients for [`WIDTH`] pairs of nodes. Spare lanes repeat a node with weight 0.
#[derive(Clone, Copy)]
#[repr(C, align(64))]
pub struct NodeBlock<const STAGES: usize> {
    pub x: [f64; WIDTH],
    pub weight: [f64; WIDTH],
    /// (2j + 1) ∫ Lⱼ dx/2 from −1 to each node; for j = 0, its odd part.
    pub integral: [[f64; WIDTH]; STAGES],
    /// The same integrated twice, through a velocity of degree below s: the part with j's parity.
    pub double_integral: [[f64; WIDTH]; STAGES],
    /// weight × Lⱼ at each node, in rows like the moments.
    pub projection: [[[f64; WIDTH]; 2]; WIDTH],
}

/// Gauss collocation in the reduced form, on as many nodes as one pack holds.
pub const COARSE: &NodalRule = &nodal(&blocks::<WIDTH, 1>(gauss(WIDTH)), WIDTH / 2, true);

/// The rule for system `S`, with `NODES` nodes, or as many as it needs if that is 0.
pub struct Rule<S, const N: usize, const STAGES: usize, const NODES: usize>(PhantomData<S>);

impl<S: Kernels<N>, const N: usize, const STAGES: usize, const NODES: usize>
    Rule<S, N, STAGES, NODES>
{
    const GAUSS: &'static [[f64; 4]] = gauss(node_count(&S::STRUCTURE, STAGES, NODES));
    /// Half the number of nodes.
    pub const PAIRS: usize = Self::GAUSS.len();
    pub const IS_NODAL: bool = 2 * Self::PAIRS <= MAX_NODAL;
    /// Empty unless [`Self::IS_NODAL`].
    pub const NODAL: &'static NodalRule = &nodal(
        Self::BLOCKS,
        if Self::IS_NODAL { Self::PAIRS } else { 0 },
        S::STRUCTURE.constant_mass,
    );
    /// An array's length cannot depend on `S`, so the shortest of three that fits is kept.
    pub const BLOCKS: &'static [NodeBlock<STAGES>] = match Self::PAIRS.div_ceil(WIDTH) {
        1 => &blocks::<STAGES, 1>(Self::GAUSS),
        2..=4 => &blocks::<STAGES, 4>(Self::GAUSS),
        _ => &blocks::<STAGES, 16>(Self::GAUSS),
    };
}

const fn node_count(structure: &Structure, stages: usize, requested: usize) -> usize {
    assert!(stages >= 1 && stages <= MAX_STAGES, "`Hbvm::<S>` needs S from 1 to 16");
    // k Gauss nodes conserve a polynomial of degree ν exactly if k ≥ νs/2.
    let least = match structure.exact_degree {
        Some(degree) if degree > 2 => (degree * stages).div_ceil(2),
        _ => stages,
    };
    match (requested, structure.exact_degree) {
        (0, Some(_)) => least,
        (0, None) => stages + structure.lobatto.len() - 1,
        _ => {
            assert!(
                requested >= least,
                "`Hbvm::<S, K>` needs K ≥ S, and K ≥ S × degree / 2 to conserve a polynomial \
                 exactly: leave K out, or mark the system `#[approximate]`"
            );
            requested
        }
    }
}

/// The smallest rule with at least `nodes` nodes.
pub const fn gauss(nodes: usize) -> &'static [[f64; 4]] {
    let mut index = 0;
    while 2 * GAUSS[index].len() < nodes {
        index += 1;
        assert!(index < GAUSS.len(), "`Hbvm::<S, K>` takes at most 256 nodes: lower K");
    }
    GAUSS[index]
}

const fn blocks<const STAGES: usize, const COUNT: usize>(
    gauss: &[[f64; 4]],
) -> [NodeBlock<STAGES>; COUNT] {
    let mut blocks = [NodeBlock {
        x: [0.0; WIDTH],
        weight: [0.0; WIDTH],
        integral: [[0.0; WIDTH]; STAGES],
        double_integral: [[0.0; WIDTH]; STAGES],
        projection: [[[0.0; WIDTH]; 2]; WIDTH],
    }; COUNT];
    let mut pair = 0;
    while pair < gauss.len().next_multiple_of(WIDTH) {
        let spare = pair >= gauss.len();
        let [x, x_low, weight, weight_low] = gauss[if spare { 0 } else { pair }];
        let weight = if spare { Double::from(0.0) } else { Double(weight, weight_low) };
        fill(&mut blocks[pair / WIDTH], pair % WIDTH, Double(x, x_low), weight);
        pair += 1;
    }
    blocks
}

const fn fill<const STAGES: usize>(
    block: &mut NodeBlock<STAGES>,
    lane: usize,
    x: Double,
    weight: Double,
) {
    let mut legendre = [Double::from(1.0); MAX_STAGES + 1];
    legendre[1] = x;
    // ∫ Lⱼ dx/2 = (Lⱼ₊₁ − Lⱼ₋₁) / (2 (2j + 1)), kept as 0 for j ≥ s.
    let mut integral = [Double::from(0.0); MAX_STAGES + 1];
    integral[0] = x.over(2);
    let mut j = 1;
    while j < STAGES {
        legendre[j + 1] =
            x.mul(legendre[j]).times(2 * j + 1).sub(legendre[j - 1].times(j)).over(j + 1);
        integral[j] = legendre[j + 1].sub(legendre[j - 1]).over(4 * j + 2);
        j += 1;
    }
    block.x[lane] = x.0;
    block.weight[lane] = weight.0;
    j = 0;
    while j < STAGES {
        block.integral[j][lane] = integral[j].times(2 * j + 1).0;
        let below = if j == 0 { Double::from(-0.5) } else { integral[j - 1] };
        block.double_integral[j][lane] = integral[j + 1].sub(below).over(2).0;
        block.projection[lane][j / WIDTH][j % WIDTH] = weight.mul(legendre[j]).0;
        j += 1;
    }
}

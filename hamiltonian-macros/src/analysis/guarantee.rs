//! Chooses the number of nodes, and refuses a formula that would lose energy without saying so.

use super::degree::true_degree;
use crate::error::{Extent, Result, fail};
use crate::limits;
use crate::model::Model;
use crate::syntax::Accuracy;

/// The node count of a bare `#[approximate]`.
const DEFAULT_NODES: usize = 9;

/// What is promised about a system.
pub struct Guarantee {
    /// The true degree, if H is a polynomial.
    pub degree: Option<usize>,
    pub nodes: usize,
    /// Whether the system is `Polynomial`.
    pub exact: bool,
}

impl Guarantee {
    /// Holds the formula at `extent` to what its attributes ask for.
    pub fn new(model: &Model, accuracy: &Accuracy, extent: Extent) -> Result<Self> {
        let degree = true_degree(&model.graph, model.energy);
        let Ok(degree) =
            degree.map(|degree| u32::try_from(degree).map(|degree| degree as usize)).transpose()
        else {
            return fail(extent, format!("the degree of H is past the limit of {}", u32::MAX));
        };
        let limit = limits::EXACT_DEGREE;
        let minimum = degree.filter(|&degree| degree <= limit).map(|degree| (degree + 1).max(2));
        let asked = accuracy.nodes.map(|(nodes, _)| nodes);
        let nodes = asked.or(minimum).unwrap_or(DEFAULT_NODES);
        if accuracy.approximate {
            return Ok(Self { degree, nodes, exact: false });
        }

        let attribute = asked
            .map_or("#[approximate]".into(), |nodes| format!("#[approximate(nodes = {nodes})]"));
        let advice =
            format!("write `{attribute}` at the start of the macro to accept a small energy error");
        match (degree, minimum, accuracy.nodes) {
            (None, ..) => {
                let (extent, reason) =
                    model.offence.map_or((extent, "is not one"), |o| (o.extent, o.reason));
                fail(
                    extent,
                    format!(
                        "energy is conserved exactly only if H is a polynomial, but this term {reason}; {advice}"
                    ),
                )
            }
            (Some(degree), None, _) => fail(
                extent,
                format!(
                    "H has degree {degree}, and energy is conserved exactly only up to degree {limit}; {advice}"
                ),
            ),
            (Some(degree), Some(minimum), Some((nodes, extent))) if nodes < minimum => fail(
                extent,
                format!(
                    "H has degree {degree}, so exact conservation needs at least {minimum} nodes; ask for that many, or {advice}"
                ),
            ),
            _ => Ok(Self { degree, nodes, exact: true }),
        }
    }
}

//! Chooses the number of nodes, and refuses a formula that would lose energy without saying so.

use super::degree::true_degree;
use crate::error::{Extent, Result, fail};
use crate::graph::Graph;
use crate::limits;
use crate::model::Conserved;
use crate::quadrature::Rule;
use crate::syntax::Accuracy;

/// The node count of a bare `#[approximate]`.
const DEFAULT_NODES: usize = 9;

/// What is promised about a system.
pub struct Guarantee {
    /// The true degree, if H is a polynomial.
    pub degree: Option<usize>,
    /// The highest degree of all that is conserved, if the system is `Polynomial`.
    pub exact_degree: Option<usize>,
    pub rule: Rule,
    pub nodes: usize,
}

impl Guarantee {
    /// Holds H, which comes first in `conserved`, and the rest to what the attributes ask for.
    pub fn new(graph: &Graph, conserved: &[Conserved], accuracy: &Accuracy) -> Result<Self> {
        let degrees = conserved.iter().map(|quantity| degree_of(graph, quantity));
        let degrees = degrees.collect::<Result<Vec<_>>>()?;
        // The first that is no polynomial, or else the first of the highest degree.
        let ranked = degrees.iter().zip(conserved).rev();
        let (&highest, worst) =
            ranked.max_by_key(|(degree, _)| degree.unwrap_or(usize::MAX)).expect("H is conserved");

        let rule = accuracy.rule.map_or(Rule::Lobatto, |(rule, _)| rule);
        let limit = limits::EXACT_DEGREE;
        let fewest = highest.filter(|&degree| degree <= limit).map(|d| rule.fewest_nodes(d));
        let asked = accuracy.nodes.map(|(nodes, _)| nodes);
        let allowed = |&nodes: &usize| !accuracy.approximate || nodes <= rule.most_nodes();
        let nodes = asked.or(fewest.filter(allowed)).unwrap_or(DEFAULT_NODES);
        if let Some((_, extent)) = accuracy.rule.filter(|_| nodes > rule.most_nodes()) {
            let most = rule.most_nodes();
            let message = format!(
                "{nodes} uniform nodes are too ill-conditioned: their weights magnify rounding into an energy error; the limit is {most}, so use `#[rule(gauss)]` or the default"
            );
            return fail(extent, message);
        }
        let guarantee = Self { degree: degrees[0], exact_degree: None, rule, nodes };
        if accuracy.approximate {
            return Ok(guarantee);
        }

        let attribute = asked
            .map_or("#[approximate]".into(), |nodes| format!("#[approximate(nodes = {nodes})]"));
        let advice =
            format!("write `{attribute}` at the start of the macro to accept a small energy error");
        let Conserved { name, extent, offence, .. } = *worst;
        let kept = if name == "H" { "energy" } else { "it" };
        let (extent, message): (Extent, _) = match (highest, fewest, accuracy.nodes) {
            (None, ..) => {
                let (extent, reason) =
                    offence.map_or((extent, "is not one"), |o| (o.extent, o.reason));
                let rule = match name {
                    "H" => "energy is conserved exactly only if H is a polynomial".into(),
                    _ => format!("{name} is kept exactly only if it is a polynomial"),
                };
                (extent, format!("{rule}, but this term {reason}; {advice}"))
            }
            (Some(degree), None, _) => (
                extent,
                format!(
                    "{name} has degree {degree}, and {kept} is conserved exactly only up to degree {limit}; {advice}"
                ),
            ),
            (Some(degree), Some(fewest), Some((nodes, extent))) if nodes < fewest => (
                extent,
                format!(
                    "{name} has degree {degree}, so exact conservation needs at least {fewest} nodes; ask for that many, or {advice}"
                ),
            ),
            _ => return Ok(Self { exact_degree: highest, ..guarantee }),
        };
        fail(extent, message)
    }

    /// Whether the system is `Polynomial`.
    pub fn is_exact(&self) -> bool {
        self.exact_degree.is_some()
    }
}

fn degree_of(graph: &Graph, quantity: &Conserved) -> Result<Option<usize>> {
    let Conserved { value, name, extent, .. } = *quantity;
    // Inside a `for`, what cancels in one turn need not in another.
    let looped = graph.levels(value) != 0;
    match if looped { graph.degree_bound(value) } else { true_degree(graph, value) } {
        Some(degree) if degree > u32::MAX.into() => {
            fail(extent, format!("the degree of {name} is past the limit of {}", u32::MAX))
        }
        degree => Ok(degree.map(|degree| degree as usize)),
    }
}

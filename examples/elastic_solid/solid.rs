//! The energy of a tetrahedral mesh of St. Venant-Kirchhoff material.

use hamiltonian_core::prelude::*;

use crate::mesh::Mesh;

hamiltonian! {
    /// Point masses at the corners of elastic cells.
    pub struct Solid {
        /// The mass of each point.
        pub mass: Vec<f64>,
        cells: Vec<[usize; 4]>,
        volume: Vec<f64>,
        /// For each cell, the inverse of the matrix of its edges at rest, by columns.
        inverse: Vec<[f64; 9]>,
        mu: f64,
        lambda: f64,
    }
    let edge(c, k) = x[cells[c][k + 1]] - x[cells[c][0]];
    // Column k of the deformation gradient F, and Green's strain (FᵀF − I)/2.
    let f(c, k) = edge(c, 0)*inverse[c][3*k] + edge(c, 1)*inverse[c][3*k + 1] + edge(c, 2)*inverse[c][3*k + 2];
    let stretch(c, k) = (dot(f(c, k), f(c, k)) - 1)/2;
    let shear(c, k, l) = dot(f(c, k), f(c, l))/2;
    let density(c) = mu*(stretch(c, 0)^2 + stretch(c, 1)^2 + stretch(c, 2)^2)
        + 2*mu*(shear(c, 0, 1)^2 + shear(c, 1, 2)^2 + shear(c, 2, 0)^2)
        + lambda/2*(stretch(c, 0) + stretch(c, 1) + stretch(c, 2))^2;
    H(x[mass.len()][3]; p[mass.len()][3]) = sum(i in 0..mass.len(), dot(p[i], p[i])/(2*mass[i]))
        + sum(c in 0..cells.len(), volume[c]*density(c));
}

impl Solid {
    /// A solid of unit density, with each cell's mass shared among its corners.
    pub fn new(mesh: &Mesh, mu: f64, lambda: f64) -> Self {
        let (mut mass, mut volume, mut inverse) = (vec![0.0; mesh.points.len()], vec![], vec![]);
        for cell in &mesh.cells {
            let edges = [1, 2, 3].map(|k| mesh.points[cell[k]] - mesh.points[cell[0]]);
            let edges = SMatrix::<f64, 3, 3>::from_columns(&edges);
            let size = edges.determinant().abs() / 6.0;
            cell.iter().for_each(|&corner| mass[corner] += size / 4.0);
            volume.push(size);
            let edges = edges.try_inverse().expect("no cell is flat");
            inverse.push(std::array::from_fn(|k| edges[k]));
        }
        Self { mass, cells: mesh.cells.clone(), volume, inverse, mu, lambda }
    }
}

//! A bar of cubes, each cut into six tetrahedra.

use hamiltonian_core::nalgebra::Vector3;

pub struct Mesh {
    pub points: Vec<Vector3<f64>>,
    pub cells: Vec<[usize; 4]>,
    /// The squares of the surface, anticlockwise from outside.
    pub faces: Vec<[usize; 4]>,
}

impl Mesh {
    /// So many `cubes` along each axis, about the origin.
    pub fn bar(cubes: [usize; 3], side: f64) -> Self {
        let stride = [(cubes[1] + 1) * (cubes[2] + 1), cubes[2] + 1, 1];
        let mut mesh = Self { points: Vec::new(), cells: Vec::new(), faces: Vec::new() };
        for point in 0..(cubes[0] + 1) * stride[0] {
            let at = [0, 1, 2].map(|k| point / stride[k] % (cubes[k] + 1));
            mesh.points
                .push(Vector3::from_fn(|k, _| side * (at[k] as f64 - cubes[k] as f64 / 2.0)));
            for (a, b, c) in [(0, 1, 2), (1, 2, 0), (2, 0, 1)] {
                if at[b] == cubes[b] || at[c] == cubes[c] {
                    continue;
                }
                let (u, v, w) = (stride[a], stride[b], stride[c]);
                if at[a] == cubes[a] {
                    mesh.faces.push([point, point + v, point + v + w, point + w]);
                    continue;
                }
                if at[a] == 0 {
                    mesh.faces.push([point, point + w, point + v + w, point + v]);
                }
                // Each path of three edges to the opposite corner spans one tetrahedron.
                mesh.cells
                    .extend([v, w].map(|next| [0, u, u + next, u + v + w].map(|k| point + k)));
            }
        }
        mesh
    }
}

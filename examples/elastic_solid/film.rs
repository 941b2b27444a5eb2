//! Draws the surface of a mesh as an animated SVG.

use hamiltonian_core::nalgebra::{DVector, Rotation3, Vector3};

use crate::mesh::Mesh;

const FRAMES_A_SECOND: f64 = 12.0;

/// Shows each of the states in turn, for ever.
pub fn svg(mesh: &Mesh, frames: &[DVector<f64>]) -> String {
    let mut svg = String::from(
        "<svg xmlns='http://www.w3.org/2000/svg' viewBox='0 0 720 440' stroke='#024' \
         stroke-width='.4'>\n<rect width='720' height='440' fill='white' stroke='none'/>\n",
    );
    let (count, seconds) = (frames.len() as f64, frames.len() as f64 / FRAMES_A_SECOND);
    for (frame, y) in frames.iter().enumerate() {
        let [from, to] = [frame, frame + 1].map(|frame| frame as f64 / count);
        let still = if frame == 0 { "inline" } else { "none" };
        svg += &format!(
            "<g display='{still}'><animate attributeName='display' values='none;inline;none' \
             keyTimes='0;{from:.4};{to:.4}' dur='{seconds}s' repeatCount='indefinite'/>{}</g>\n",
            surface(mesh, y)
        );
    }
    svg + "</svg>\n"
}

/// The faces that the camera sees, from back to front. It looks along y.
fn surface(mesh: &Mesh, y: &DVector<f64>) -> String {
    let camera = Rotation3::new(Vector3::x() * 0.4) * Rotation3::new(Vector3::z() * 0.5);
    let place = |point: usize| camera * y.fixed_rows::<3>(3 * point).into_owned();
    let mut faces: Vec<_> = mesh.faces.iter().map(|face| face.map(place)).collect();
    faces.sort_by(|a, b| (b[0].y + b[2].y).total_cmp(&(a[0].y + a[2].y)));
    let draw = |[a, b, c, d]: [Vector3<f64>; 4]| {
        let normal = (c - a).cross(&(d - b)).normalize();
        let light = 50.0 + 30.0 * normal.dot(&Vector3::new(-0.3, -0.4, 0.85));
        let pixels =
            [a, b, c, d].map(|p| format!("{:.0} {:.0}", 360.0 + 105.0 * p.x, 220.0 - 105.0 * p.z));
        let path = format!("<path d='M{}z' fill='hsl(202,70%,{light:.0}%)'/>", pixels.join(" "));
        (normal.y < 0.0).then_some(path)
    };
    faces.into_iter().filter_map(draw).collect()
}

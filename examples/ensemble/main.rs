//! An escape map of the Hénon-Heiles system, from an ensemble on all cores.

mod job;
#[path = "../support/plot.rs"]
mod plot;

use plot::Panel;

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let stars = job::stars();
    let outcomes = job::run(&stars, |done| {
        eprint!("\r[{:40}] {done}/{}", "#".repeat(40 * done / stars.len()), stars.len());
    })?;
    eprintln!();
    job::print_summary(&outcomes);

    let mut map = Panel::new("Escape from the Hénon-Heiles potential at H = 0.2", "y", "py");
    for (fate, name) in job::FATES.iter().enumerate() {
        let chosen = stars.iter().zip(&outcomes).filter(|(_, outcome)| outcome.0 == fate);
        map = map.with(name, 1, chosen.map(|(star, _)| (star[1], star[3])));
    }
    plot::save("escape_map", &[map])
}

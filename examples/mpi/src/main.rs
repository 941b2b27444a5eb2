//! The job of the `ensemble` example, split over MPI ranks. It prints the same summary.

#[path = "../../ensemble/job.rs"]
mod job;

use mpi::traits::*;

fn main() -> Result<(), &'static str> {
    let universe = mpi::initialize().ok_or("MPI is already initialised")?;
    let world = universe.world();
    let (rank, ranks) = (world.rank() as usize, world.size() as usize);

    // Stars are dealt out in turn, so each rank gets its share of the long-lived ones.
    let stars = job::stars();
    let mine: Vec<_> = stars.iter().copied().skip(rank).step_by(ranks).collect();
    let outcomes = job::run(&mine, |_| {}).unwrap_or_else(|error| {
        eprintln!("rank {rank}: {error}");
        world.abort(1)
    });

    // Every rank sends as many numbers as the one with the most stars.
    let share = 2 * stars.len().div_ceil(ranks);
    let mut message: Vec<f64> =
        outcomes.iter().flat_map(|&(fate, time)| [fate as f64, time]).collect();
    message.resize(share, 0.0);
    let root = world.process_at_rank(0);
    if rank != 0 {
        root.gather_into(&message[..]);
        return Ok(());
    }
    let mut all = vec![0.0; share * ranks];
    root.gather_into_root(&message[..], &mut all[..]);
    let places = (0..stars.len()).map(|star| star % ranks * share + 2 * (star / ranks));
    job::print_summary(&places.map(|at| (all[at] as usize, all[at + 1])).collect::<Vec<_>>());
    Ok(())
}

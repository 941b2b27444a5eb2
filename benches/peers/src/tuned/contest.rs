//! Finds each contestant's fastest setting that is accurate enough, and times those side by side.

use std::time::{Duration, Instant};

use peers::Run;

use crate::plot::Panel;

/// The error that a run has to end within.
pub const ACCURACY: f64 = 1e-10;

/// A ladder ends at a run that takes more seconds than this, and twice as long as its first.
const PATIENCE: f64 = 2.0;

/// A way to run a contestant.
pub struct Setting<'a> {
    pub name: String,
    pub run: Box<dyn Fn() -> Run + 'a>,
}

/// Settings in order of increasing accuracy.
pub type Ladder<'a> = Vec<Setting<'a>>;

struct Trial<'a> {
    setting: Setting<'a>,
    seconds: f64,
    error: f64,
}

/// Climbs each ladder until it is well past the accuracy, or too slow to matter.
fn climb<'a>(ladders: Vec<Ladder<'a>>, error: &impl Fn(&[f64]) -> f64) -> Vec<Trial<'a>> {
    let mut trials = Vec::new();
    for ladder in ladders {
        let mut first = None;
        for setting in ladder {
            let (mut seconds, state) = (setting.run)();
            let error = error(&state);
            for _ in 0..((0.02 / seconds) as usize).min(10) {
                seconds = seconds.min((setting.run)().0);
            }
            trials.push(Trial { setting, seconds, error });
            let first = *first.get_or_insert(seconds);
            if error < ACCURACY / 30.0 || seconds > PATIENCE.max(2.0 * first) {
                break;
            }
        }
    }
    trials.retain(|trial| trial.error < 1e-3);
    trials.sort_by(|a, b| a.seconds.total_cmp(&b.seconds));
    trials
}

/// Prints a row for each contestant, with its speed relative to the first, and returns the plot.
pub fn contest(
    title: &str,
    contestants: Vec<(&str, Vec<Ladder>)>,
    error: impl Fn(&[f64]) -> f64,
) -> Panel {
    let mut panel = Panel::new(title, "log seconds", "log final error");
    let mut finalists = Vec::new();
    for (name, ladders) in contestants {
        let mut trials = climb(ladders, &error);
        let mut least = f64::INFINITY;
        let frontier = trials.iter().filter(|trial| {
            trial.error < least && {
                least = trial.error;
                true
            }
        });
        panel = panel.with(name, 0, frontier.map(|trial| (trial.seconds, trial.error)));
        // A slow spell of the machine may have misplaced the best, so the runners-up stay in.
        trials.retain(|trial| trial.error <= ACCURACY.max(least));
        let cutoff = trials.first().map_or(0.0, |trial| 1.7 * trial.seconds);
        trials.retain(|trial| trial.seconds <= cutoff);
        trials.truncate(if cutoff < 0.5 { 12 } else { 1 });
        finalists.push((name, trials));
    }

    let start = Instant::now();
    for round in 0.. {
        for trial in finalists.iter_mut().flat_map(|(_, trials)| trials) {
            if round < 3 || trial.seconds < 0.3 {
                trial.seconds = trial.seconds.min((trial.setting.run)().0);
            }
        }
        if round >= 3 && start.elapsed() > Duration::from_secs(25) {
            break;
        }
    }
    let mut baseline = None;
    for (name, trials) in finalists {
        let Some(best) = trials.iter().min_by(|a, b| a.seconds.total_cmp(&b.seconds)) else {
            continue;
        };
        let speed = *baseline.get_or_insert(best.seconds) / best.seconds;
        let speed = if best.error <= ACCURACY {
            format!("{speed:.*}", if speed < 0.1 { 3 } else { 2 })
        } else {
            "not accurate enough".into()
        };
        println!(
            "| {title} | {name} | {} | {:.2} | {:.1e} | {speed} |",
            best.setting.name,
            best.seconds * 1e3,
            best.error
        );
    }
    panel
}

//! A string that is plucked hard: stretching raises its tension, so its pitch glides down as it
//! dies away. Writes the sound to `target/pictures/plucked_string.wav`.

#[path = "support/plot.rs"]
mod plot;

use std::f64::consts::PI;
use std::time::Instant;

use hamiltonian_core::prelude::*;
use plot::Panel;

const MODES: usize = 24;
const SAMPLE_RATE: u32 = 44_100;
const SECONDS: u32 = 3;

hamiltonian! {
    /// Kirchhoff's string, in its modes. `q[i]` is the amplitude of mode i times its wave number.
    struct Wire { frequency: [f64; 24], loss: [f64; 24], stretching: f64 }
    const N = 24;
    let extension = sum(i in 0..N, q[i]^2);
    H(q[N]; p[N]) = sum(i in 0..N, frequency[i]^2*p[i]^2)/2 + extension/2 + stretching*extension^2/4;
    for i in 0..N { force(q[i]) = -2*loss[i]/frequency[i]^2*rate(q[i]); }
}

/// 16-bit mono samples, scaled to the loudest.
fn wav(signal: &[f64]) -> Vec<u8> {
    let loudest = signal.iter().fold(0.0, |most, x| x.abs().max(most));
    let length = 2 * signal.len() as u32;
    let mut bytes = [&b"RIFF"[..], &(36 + length).to_le_bytes(), b"WAVEfmt "].concat();
    // The header's length; PCM and one channel; two rates; 2 bytes and 16 bits a sample.
    let format = [16, 1 | 1 << 16, SAMPLE_RATE, 2 * SAMPLE_RATE, 2 | 16 << 16];
    bytes.extend(format.iter().flat_map(|word| word.to_le_bytes()));
    bytes.extend(b"data".iter().chain(&length.to_le_bytes()));
    bytes.extend(signal.iter().flat_map(|x| ((30_000.0 * x / loudest) as i16).to_le_bytes()));
    bytes
}

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let number = |i: usize| (i + 1) as f64;
    let wire = Wire {
        frequency: std::array::from_fn(|i| 2.0 * PI * 110.0 * number(i)),
        loss: std::array::from_fn(|i| 1.2 + 0.03 * number(i) * number(i)),
        stretching: 0.6,
    };
    // A triangle with its peak at a fifth of the length.
    let pluck = |i| if i < MODES { (0.2 * PI * number(i)).sin() / number(i) } else { 0.0 };
    let mut stepper =
        wire.stepper(SVector::from_fn(|i, _| pluck(i)), 1.0 / f64::from(SAMPLE_RATE))?;
    let initial = wire.energy(stepper.state());

    let (mut sound, mut fundamental, mut balance) = (Vec::new(), Vec::new(), Vec::new());
    let clock = Instant::now();
    for sample in 0..SECONDS * SAMPLE_RATE {
        stepper.step()?;
        let q = stepper.state().rows(0, MODES);
        // The bridge feels the slope at the end, times the tension.
        sound.push(q.sum() * (1.0 + wire.stretching * q.norm_squared()));
        fundamental.push(q[0]);
        if sample % 441 == 0 {
            balance.push([stepper.time(), wire.energy(stepper.state()), stepper.energy_error()]);
        }
    }
    let speed = f64::from(SECONDS) / clock.elapsed().as_secs_f64();
    println!("{MODES} modes at {SAMPLE_RATE} Hz ran {speed:.1} times as fast as real time");
    let error = balance.iter().fold(0.0, |most, [.., error]| error.abs().max(most));
    println!("H − H₀ − work stays within {:.1e} of H₀", error / initial);

    // The pitch, from the times at which the first mode rises through zero.
    let rises = fundamental.windows(2).zip(0..).filter(|(q, _)| q[0] < 0.0 && q[1] >= 0.0);
    let time =
        |(q, i): (&[f64], u32)| (f64::from(i) + q[0] / (q[0] - q[1])) / f64::from(SAMPLE_RATE);
    let rises: Vec<f64> = rises.map(time).collect();
    let pitch = rises.windows(2).map(|t| (t[0], 1.0 / (t[1] - t[0])));
    let glide = Panel::new("The pitch glides down", "t / s", "Hz").with("", 0, pitch);
    let energy = Panel::new("The energy balance", "t / s", "log share of H(0)")
        .with("H", 0, balance.iter().map(|&[t, energy, _]| (t, energy / initial)))
        .with("H − H(0) − work", 1, balance.iter().map(|&[t, _, error]| (t, error / initial)));
    plot::save("plucked_string", &[glide, energy])?;
    Ok(std::fs::write("target/pictures/plucked_string.wav", wav(&sound))?)
}

//! The emitted code against independent readings of the same formulas.

use super::random::Generator;
use super::{Subject, compile};

#[test]
fn scalar_formulas_agree_with_dual_numbers() {
    for seed in 0..300 {
        Subject::new(&Generator::new(seed, false).formula(), seed).check();
    }
}

#[test]
fn indexed_formulas_agree_with_dual_numbers() {
    for seed in 0..200 {
        Subject::new(&Generator::new(seed, true).formula(), seed).check();
    }
}

#[test]
fn an_indexed_formula_equals_the_same_written_out() {
    let mut rng = fastrand::Rng::with_seed(1);
    for seed in 0..60 {
        let size = rng.usize(1..12);
        let (start, end) = (rng.usize(..size.min(3)), size - rng.usize(..size.min(2)));
        let shifts = [(); 3].map(|()| rng.i64(-5..=5));
        let term = |site: &dyn Fn(&str, i64) -> String| {
            let [a, b, c] = shifts.map(|shift| site("q", shift));
            format!("({a} - {b})^4 + {b}*{c}*{}", site("p", 0))
        };
        let looped = term(&|name, shift| format!("{name}[(i + {shift}) % {size}]"));
        let looped = format!("H(q[{size}]; p[{size}]) = sum(i in {start}..{end}, {looped})");
        let terms = (start..end).map(|i| {
            term(&|name, shift| format!("{name}{}", (i as i64 + shift).rem_euclid(size as i64)))
        });
        let names = |name| (0..size).map(|i| format!("{name}{i}")).collect::<Vec<_>>().join(", ");
        let written = terms.fold(format!("H({}; {}) = 0", names("q"), names("p")), |text, term| {
            text + " + " + &term
        });

        let [mut looped, mut written] = [looped, written].map(|text| Subject::new(&text, seed));
        assert_eq!(looped.system.guarantee.degree, written.system.guarantee.degree);
        let [a, b] = [looped.results(), written.results()]
            .map(|r| [&[r.energy][..], &r.gradients[0], &r.hessian_vector].concat());
        assert!(a.iter().zip(&b).all(|(a, b)| (a - b).abs() < 1e-11), "{}", looped.text);
    }
}

#[test]
fn sums_in_lanes_take_every_term_once() {
    for size in 15..=24 {
        let text = format!(
            "H(q[24]; p[24]) = sum(i in 1..{size}, q[i]^2)*sum(j in 0..{size}, sum(i in 0..{size}, q[i]*p[(i + j) % 24]))"
        );
        Subject::new(&text, size).check();
    }
}

#[test]
fn nests_too_large_to_run_at_compile_time_still_write_every_output() {
    Subject::new("H(q[400], r; p[400], s) = sum(i in 1..399, sum(j in 2..i, q[i]*q[j]))", 0)
        .check();
}

#[test]
fn random_token_streams_never_panic() {
    let pieces: Vec<_> = "H q p t i k N x sum in let const struct pub S f64 f32 sin atan2 sqrt powi pi self r#in \
        + - * / ^ % ** = ; , . .. ..= : :: # ! < > & 'a 0 1 2 7 0.5 1e400 1e-400 2q 0x10 \"s\" 1073741824 \
        170141183460469231731687303715884105727 approximate nodes scalar"
        .split_whitespace()
        .collect();
    let valid = [
        "# [ approximate ( nodes = 7 ) ] pub struct S { k : f64 , x : [ f64 ; N ] } const N = 7 ; \
         H ( q [ N ] ; p [ N ] ; t ) = sum ( i in 0 .. N , p [ i ] ^ 2 / x [ i ] + k * sin ( t * q [ ( i + 1 ) % N ] ) ) ;",
        "let x ( i ) = q [ i / 2 ] . powi ( 2 ) ; H ( q [ 7 ] ; p [ 7 ] ) = sum ( i in 1 ..= 7 , sum ( N in 0 .. i , x ( N * 2 ) * k [ i - N ] / i ) )",
        "# [ approximate ] const N = 2 ^ 7 / 2 ; H ( q ; p ) = 1 / 2 * p ^ 2 - sqrt ( 2 * q ) ^ N * 0.5 + atan2 ( 1 , 2 ) ^ - 2",
    ];
    let (mut rng, mut accepted) = (fastrand::Rng::with_seed(2), 0);
    for round in 0..6000 {
        let mut words: Vec<_> = valid[round % 3].split_whitespace().collect();
        for _ in 0..if round % 10 == 0 { 40 } else { rng.usize(1..4) } {
            let (place, piece) = (rng.usize(..words.len()), pieces[rng.usize(..pieces.len())]);
            let is_bracket = |word| "()[]{}".contains(word);
            let is_number = |word: &str| word.starts_with(|c: char| c.is_ascii_digit());
            match rng.u8(..4) {
                _ if is_bracket(words[place]) => {}
                _ if is_number(words[place]) && is_number(piece) => words[place] = piece,
                0 => words.insert(place, piece),
                1 => drop(words.remove(place)),
                _ => words[place] = piece,
            }
        }
        let text = words.join(" ");
        let expansion = std::panic::catch_unwind(|| {
            crate::expand(format!("[core] {text}").parse().unwrap()).is_ok()
        });
        assert!(expansion.is_ok(), "panic on {text}");
        accepted += usize::from(round < 1000 && compile(&text).is_ok());
    }
    assert!(accepted > 50, "the streams must reach the later passes too");
}

#[test]
fn the_fingerprint_follows_the_meaning_and_not_the_layout() {
    let fingerprint = |text: &str| compile(text).unwrap().fingerprint;
    let base = fingerprint("struct A { k: f64 } H(q; p) = p^2/2 + k*q^2;");
    assert_eq!(
        base,
        fingerprint(
            "/** Doc. */ #[derive(Clone)] pub struct B { pub k: f64, } H(q;p) = (p^2.0/2)+k*q^2"
        )
    );
    for other in [
        "struct A { k: f64 } H(q; p) = p^2/2 - k*q^2;",
        "struct A { k: f32 } H(q; p) = p^2/2 + k*q^2;",
        "struct A { k: f64, m: f64 } H(q; p) = p^2/2 + k*q^2;",
        "struct A { k: f64 } H(p; q) = p^2/2 + k*q^2;",
        "struct A { k: f64 } H(q; p; t) = p^2/2 + k*q^2;",
        "#[nodes(4)] struct A { k: f64 } H(q; p) = p^2/2 + k*q^2;",
    ] {
        assert_ne!(base, fingerprint(other), "{other}");
    }
}

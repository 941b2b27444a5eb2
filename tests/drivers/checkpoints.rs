//! Saving and restoring a run.

use std::collections::BTreeMap;

use hamiltonian_core::prelude::*;
use hamiltonian_support::checks::assert_near;
use hamiltonian_support::each_method;
use hamiltonian_support::problems::*;

hamiltonian! {
    #[approximate]
    struct Shaken { k: f64, mass: [f64; 2] }
    H(q[2]; p[2]; t) = sum(i in 0..2, p[i]^2/(2*mass[i]) + q[i]^4/4) + k*q[0]*q[1]*cos(t);
}

const SAVED: Shaken = Shaken { k: 0.3, mass: [1.0, 2.0] };
const OTHER: Shaken = Shaken { k: 9.0, mass: [9.0, 9.0] };
const START: [f64; 4] = [1.0, 0.0, 0.0, 0.5];

fn through_text(checkpoint: &Checkpoint) -> Checkpoint {
    serde_json::from_str(&serde_json::to_string(checkpoint).unwrap()).unwrap()
}

/// Restores a run anew before each step, and compares it with one that is never interrupted.
pub fn check_continuation<S: Hamiltonian<N>, M: Method, const N: usize>(
    mut plain: Stepper<S, M, N>,
    blank: &S,
    method: M,
    steps: usize,
) {
    let mut resumed = plain.clone();
    for _ in 0..steps {
        resumed = Stepper::restore(blank, method, &through_text(&resumed.checkpoint())).unwrap();
        resumed.step().unwrap();
        plain.step().unwrap();
        assert_eq!((resumed.time(), resumed.state()), (plain.time(), plain.state()));
    }
    assert_eq!((resumed.stats(), resumed.energy_error()), (plain.stats(), plain.energy_error()));
}

#[test]
fn a_restored_run_continues_bit_for_bit() {
    fn check<M: Method>(method: M) {
        check_continuation(SAVED.stepper_with(method, START, 0.1).unwrap(), &OTHER, method, 1500);
        check_continuation(Fput.stepper_with(method, sine_wave(), 0.2).unwrap(), &Fput, method, 60);
        let single = hamiltonian!(#[scalar(f32)] H(q; p) = p^2/2 + q^4/4);
        check_continuation(
            single.stepper_with(method, [1.0, 0.0], 0.1).unwrap(),
            &single,
            method,
            200,
        );
    }
    each_method!(check);
    let method = Hbvm::<8>::new();
    check_continuation(Fput.stepper_with(method, sine_wave(), 2.0).unwrap(), &Fput, method, 40);
    let (method, long) = (Hbvm::<10>::new(), 1.5);
    check_continuation(
        HenonHeiles.stepper_with(method, CHAOTIC_START, long).unwrap(),
        &HenonHeiles,
        method,
        300,
    );
    check_continuation(
        Oscillator.stepper_with(method, [1.0, 0.0], 80.0).unwrap(),
        &Oscillator,
        method,
        20,
    );
}

#[test]
fn a_checkpoint_of_something_else_is_refused() {
    let checkpoint = HenonHeiles.stepper(CHAOTIC_START, 0.1).unwrap().checkpoint();
    let mismatch = Some(ErrorKind::CheckpointMismatch);
    assert_eq!(Stepper::restore(&Kepler, Mk::new(), &checkpoint).err().map(|e| e.kind()), mismatch);
    assert_eq!(
        Stepper::restore(&HenonHeiles, Mk::plain(), &checkpoint).err().map(|e| e.kind()),
        mismatch
    );
    assert_eq!(
        Stepper::restore(&HenonHeiles, Hbvm::<4>::new(), &checkpoint).err().map(|e| e.kind()),
        mismatch
    );
}

#[test]
fn a_damaged_checkpoint_is_never_accepted() {
    let text = serde_json::to_string(&SAVED.stepper(START, 0.1).unwrap().checkpoint()).unwrap();
    let restore = |text: &str| {
        serde_json::from_str(text).map(|saved| {
            Stepper::restore(&SAVED, Mk::new(), &saved).map(drop).map_err(|e| e.kind())
        })
    };
    assert_eq!(restore(&text).unwrap(), Ok(()));
    for cut in 0..text.len() {
        assert!(restore(&text[..cut]).is_err());
        assert!(!matches!(restore(&format!("{}{}", &text[..cut], &text[cut + 1..])), Ok(Ok(()))));
    }
    assert_eq!(restore(r#"{"version": 1}"#).unwrap(), Err(ErrorKind::CheckpointDamaged));
    assert_eq!(restore(r#"{"version": 3, "new": []}"#).unwrap(), Err(ErrorKind::CheckpointVersion));
}

/// These files were written at t = 5 and must open in every release. Never regenerate them.
#[test]
fn stored_checkpoints_of_format_1_open() {
    fn check<M: Method>(method: M, text: &str) {
        let mut restored =
            Stepper::restore(&OTHER, method, &serde_json::from_str(text).unwrap()).unwrap();
        assert_eq!(
            (restored.time(), restored.system().k, restored.system().mass),
            (5.0, SAVED.k, SAVED.mass)
        );
        let mut fresh = SAVED.stepper_with(method, START, 0.01).unwrap();
        restored.advance_to(10.0).unwrap();
        fresh.advance_to(10.0).unwrap();
        assert_near((restored.state() - fresh.state()).norm(), 0.0, 1e-8);
        assert_near(restored.work(), fresh.work(), 1e-8);
        assert_near(restored.energy_error(), 0.0, 1e-14);
    }
    check(Mk::new(), include_str!("checkpoints/format-1-mk.json"));
    check(Hbvm::<4>::adaptive(1e-12), include_str!("checkpoints/format-1-hbvm.json"));
}

type Fields = BTreeMap<String, String>;

/// `checkpoint` with edited fields and the checksum that the manual describes.
fn resealed(checkpoint: &Checkpoint, edit: impl FnOnce(&mut Fields)) -> Checkpoint {
    let mut parts = serde_json::to_value(checkpoint).unwrap();
    let mut fields: Fields = serde_json::from_value(parts["fields"].take()).unwrap();
    edit(&mut fields);
    let heads = ["formula", "method"].map(|part| parts[part].as_str().unwrap());
    let texts =
        heads.into_iter().chain(fields.iter().flat_map(|(name, words)| [&**name, &**words]));
    let hash = texts
        .flat_map(|text| text.bytes().chain([0]))
        .fold(0xcbf29ce484222325_u64, |hash, byte| {
            (hash ^ u64::from(byte)).wrapping_mul(0x100000001b3)
        });
    (parts["fields"], parts["checksum"]) =
        (serde_json::json!(fields), format!("{hash:016x}").into());
    serde_json::from_value(parts).unwrap()
}

fn field_names(checkpoint: &Checkpoint) -> Vec<String> {
    let mut names = Vec::new();
    resealed(checkpoint, |fields| names.extend(fields.keys().cloned()));
    names
}

#[test]
fn caches_may_be_missing_or_unknown_but_what_defines_a_run_may_not() {
    fn check<M: Method>(method: M) {
        let mut plain = SAVED.stepper_with(method, START, 0.01).unwrap();
        plain.advance_to(1.0).unwrap();
        let saved = plain.checkpoint();
        plain.advance_to(3.0).unwrap();
        let error_after = |edit: &dyn Fn(&mut Fields)| {
            let restored = Stepper::restore(&OTHER, method, &resealed(&saved, edit));
            let mut restored = restored.map_err(|error| error.kind())?;
            restored.advance_to(3.0).unwrap();
            Ok((restored.state() - plain.state()).amax())
        };
        let damaged = Err(ErrorKind::CheckpointDamaged);
        let add = |name: &'static str| {
            move |fields: &mut Fields| _ = fields.insert(name.into(), "1".into())
        };
        assert_eq!(error_after(&add("cache.later.guess")), Ok(0.0));
        assert_eq!(error_after(&add("later.state")), damaged);
        let bare = error_after(&|fields| fields.retain(|name, _| !name.starts_with("cache.")));
        assert_near(bare.unwrap(), 0.0, 1e-11);
        for name in field_names(&saved) {
            let missing = error_after(&|fields| _ = fields.remove(&name));
            let longer = error_after(&|fields| fields.get_mut(&name).unwrap().push_str(" 0"));
            if name.starts_with("cache.") {
                assert_near(missing.unwrap().max(longer.unwrap()), 0.0, 1e-11);
            } else {
                assert_eq!([missing, longer], [damaged; 2], "{name}");
            }
        }
    }
    each_method!(check);
}

/// Puts extreme words into each field. Returns how many such checkpoints are refused.
pub fn refusals<Run>(
    saved: &Checkpoint,
    go_on: impl Fn(&Checkpoint) -> Result<Run, Error>,
) -> usize {
    let numbers = [0.0, -1.0, 1e300, f64::INFINITY, f64::NAN].map(f64::to_bits);
    let mut refused = 0;
    for name in field_names(saved) {
        for word in numbers.into_iter().chain([1, 1 << 40, u64::MAX]) {
            println!("{name} {word:x}");
            let altered = resealed(saved, |fields| {
                let words = fields.get_mut(&name).unwrap();
                words.replace_range(..words.find(' ').unwrap_or(words.len()), &format!("{word:x}"));
            });
            refused += usize::from(go_on(&altered).is_err());
        }
    }
    refused
}

#[test]
fn no_field_can_cause_a_panic_even_under_a_valid_checksum() {
    fn check<M: Method>(method: M) {
        let mut stepper = SAVED.stepper_with(method, START, 0.01).unwrap();
        stepper.advance_to(1.0).unwrap();
        let refused = refusals(&stepper.checkpoint(), |altered| {
            let mut restored = Stepper::restore(&OTHER, method, altered)?;
            (0..20).try_for_each(|_| restored.step())?;
            assert!(restored.time().is_finite() && restored.state().iter().all(|y| y.is_finite()));
            Ok(())
        });
        assert!(refused > 40, "{refused}");
    }
    each_method!(check);
}

/// A format with no names, such as bincode, holds the parts in this order and with these types.
#[test]
fn the_parts_keep_their_order() {
    let text = include_str!("checkpoints/format-1-mk.json");
    let old: serde_json::Value = serde_json::from_str(text).unwrap();
    let order = ["version", "formula", "method", "fields", "checksum"];
    let nameless = serde_json::Value::from_iter(order.map(|part| old[part].clone()));
    let restored = Stepper::restore(&OTHER, Mk::new(), &serde_json::from_value(nameless).unwrap());
    let new = serde_json::to_string(&restored.unwrap().checkpoint()).unwrap();
    assert!(order.map(|part| new.find(&format!("\"{part}\":")).unwrap()).is_sorted());
    assert!(new.starts_with(r#"{"version":2,"#));
}

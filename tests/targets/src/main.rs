//! The numerical test that `.ci/other-targets` runs under emulation.
#![cfg_attr(target_os = "none", no_std, no_main)]

mod checks;
#[cfg(target_os = "none")]
mod cortex_m;

/// Runs every check, and tells whether all have passed.
fn run(print: impl Fn(&str)) -> bool {
    let mut passed = true;
    for (name, check) in checks::ALL {
        let right = matches!(check(), Ok(true));
        [if right { "ok      " } else { "FAILED  " }, name, "\n"].into_iter().for_each(&print);
        passed &= right;
    }
    passed
}

#[cfg(not(target_os = "none"))]
fn main() -> std::process::ExitCode {
    u8::from(!run(print)).into()
}

#[cfg(not(any(target_os = "none", target_arch = "wasm32")))]
fn print(text: &str) {
    print!("{text}");
}

#[cfg(target_arch = "wasm32")]
fn print(text: &str) {
    #[link(wasm_import_module = "host")]
    unsafe extern "C" {
        safe fn put_byte(byte: u32);
    }
    text.bytes().for_each(|byte| put_byte(byte.into()));
}

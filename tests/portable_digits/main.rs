//! `Solver::portable(true)` gives the same digits on every processor.
//!
//! Each test makes its runs here, and again in this same program on an emulated Nehalem, which has
//! neither AVX nor fused multiply-add. Debug builds have no SIMD path, so the whole check is
//!
//! ```text
//! cargo test --profile simd --test portable_digits -- --nocapture
//! ```

mod runs;

use std::env;
use std::io::{self, ErrorKind, Write};
use std::process::Command;

/// This variable is set for the emulated program, which only prints its digits.
const EMULATED: &str = "STIFF_IS_EMULATED";
/// It tells the lines of digits from those of the test harness.
const PREFIX: &str = "digits of ";

#[test]
fn portable_digits_are_the_same_on_an_older_processor() {
    if let Some([native, emulated]) = on_both_processors(true) {
        assert_eq!(native, emulated);
    }
}

/// If these digits agreed too, the test above would prove nothing.
#[test]
fn tuned_digits_differ_on_an_older_processor() {
    if !is_emulated() && !has_tuned_instructions() {
        skip("this processor has no AVX2 with fused multiply-add");
    } else if let Some([native, emulated]) = on_both_processors(false) {
        assert_ne!(native, emulated);
    }
}

/// The digits here, and those that the calling test prints under emulation. `None` if this is the
/// emulated program, or if none can be run.
fn on_both_processors(portable: bool) -> Option<[Vec<String>; 2]> {
    let native = runs::digits(portable);
    native.iter().for_each(|line| println!("{PREFIX}{line}"));
    if is_emulated() {
        return None;
    } else if !cfg!(all(target_arch = "x86_64", target_os = "linux")) {
        skip("the emulation needs x86-64 Linux");
        return None;
    } else if cfg!(target_feature = "avx") {
        skip("this program was compiled for processors with AVX only");
        return None;
    }
    let test = if portable {
        "portable_digits_are_the_same_on_an_older_processor"
    } else {
        "tuned_digits_differ_on_an_older_processor"
    };
    let outcome = Command::new("qemu-x86_64")
        .args(["-cpu", "Nehalem"])
        .arg(env::current_exe().unwrap())
        .args([test, "--exact", "--nocapture"])
        .env(EMULATED, "1")
        .output();
    let output = match outcome {
        Err(error) if error.kind() == ErrorKind::NotFound && env::var_os("CI").is_none() => {
            skip("qemu-x86_64 is not installed; it is in the package qemu-user");
            return None;
        }
        outcome => outcome.expect("qemu-x86_64, from the package qemu-user, must run"),
    };
    assert!(output.status.success(), "{}", String::from_utf8_lossy(&output.stderr));
    let emulated: Vec<String> = String::from_utf8_lossy(&output.stdout)
        .lines()
        .filter_map(|line| Some(line.split_once(PREFIX)?.1.to_owned()))
        .collect();
    assert_eq!(emulated.len(), native.len(), "the emulated program must make every run");
    Some([native, emulated])
}

fn is_emulated() -> bool {
    env::var_os(EMULATED).is_some()
}

fn has_tuned_instructions() -> bool {
    #[cfg(target_arch = "x86_64")]
    return is_x86_feature_detected!("avx2") && is_x86_feature_detected!("fma");
    #[cfg(not(target_arch = "x86_64"))]
    false
}

#[allow(clippy::explicit_write, reason = "the harness hides `eprintln!` in a test that passes")]
fn skip(reason: &str) {
    writeln!(io::stderr(), "portable_digits: the comparison is skipped, since {reason}").unwrap();
}

//! Whatever follows an opening bracket.
#![no_main]

libfuzzer_sys::fuzz_target!(|data: &[u8]| permest_fuzz::check(&[b"A = [\n", data].concat(), None));

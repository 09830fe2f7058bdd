//! Whatever follows a size line that counts its lines.
#![no_main]

libfuzzer_sys::fuzz_target!(|data: &[u8]| {
    let size = format!("9 9 {}\n", data.split(|&byte| byte == b'\n').count());
    permest_fuzz::check(&[size.as_bytes(), data].concat(), None);
});

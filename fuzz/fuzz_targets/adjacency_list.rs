#![no_main]

libfuzzer_sys::fuzz_target!(|data: &[u8]| permest_fuzz::check(data, Some(permest::Format::AdjacencyList)));

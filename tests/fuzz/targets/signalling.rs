#![no_main]

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| imstrace::fuzzing::signalling(bytes));

//! Logs take the way of captures. A corpus of their own gives them their share of the time.

#![no_main]

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| imstrace::fuzzing::capture(bytes));

#![no_main]

libfuzzer_sys::fuzz_target!(|input: &[u8]| vestibule::test_hooks::fuzz::scim(input));

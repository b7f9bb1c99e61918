#![no_main]

use gcl_tests::fuzz::guided::SYNTAX as TARGET;

libfuzzer_sys::fuzz_target!(init: TARGET.prepare(), |bytes: &[u8]| {
    TARGET.accepts(bytes);
});

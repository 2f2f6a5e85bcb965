# libFuzzer targets, built only by scripts/fuzz. Automake finds each one's source from its name.
EXTRA_DIST += tests/fuzz

EXTRA_PROGRAMS += tests/fuzz/fuzz_config
tests_fuzz_fuzz_config_LDFLAGS = -fsanitize=fuzzer

EXTRA_PROGRAMS += tests/fuzz/fuzz_rdb
tests_fuzz_fuzz_rdb_LDFLAGS = -fsanitize=fuzzer

EXTRA_PROGRAMS += tests/fuzz/fuzz_resp
tests_fuzz_fuzz_resp_LDFLAGS = -fsanitize=fuzzer

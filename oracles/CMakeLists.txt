add_library(tmfuzz_oracles STATIC)
tmfuzz_expose_headers(tmfuzz_oracles PUBLIC)
tmfuzz_add_folders(tmfuzz_oracles . detail)

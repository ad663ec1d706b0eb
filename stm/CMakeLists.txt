add_library(tmfuzz_stm INTERFACE)
add_library(tmfuzz::stm ALIAS tmfuzz_stm)
tmfuzz_expose_headers(tmfuzz_stm INTERFACE)
target_compile_features(tmfuzz_stm INTERFACE cxx_std_20)
target_link_libraries(tmfuzz_stm INTERFACE Threads::Threads)

add_subdirectory(stamp)

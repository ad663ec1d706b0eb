# All of the guided search that does not need libFuzzer, so that every compiler builds and tests it.
add_library(tmfuzz_fuzz STATIC)
tmfuzz_expose_headers(tmfuzz_fuzz PUBLIC)
tmfuzz_add_folders(tmfuzz_fuzz search)
target_link_libraries(tmfuzz_fuzz PUBLIC tmfuzz_harness)

set(TMFUZZ_FUZZING_ENGINE "$ENV{LIB_FUZZING_ENGINE}" CACHE STRING
    "The flag or library that supplies the fuzzers' main; by default -fsanitize=fuzzer")
if(TMFUZZ_FUZZING_ENGINE)
  separate_arguments(engine NATIVE_COMMAND "${TMFUZZ_FUZZING_ENGINE}")
else()
  set(engine -fsanitize=fuzzer)
  include(CheckCXXSourceCompiles)
  set(CMAKE_REQUIRED_LINK_OPTIONS ${engine})
  check_cxx_source_compiles(
    "extern \"C\" int LLVMFuzzerTestOneInput(const char*, unsigned long) { return 0; }" TMFUZZ_HAS_LIBFUZZER)
  if(NOT TMFUZZ_HAS_LIBFUZZER)
    message(STATUS "This compiler has no libFuzzer, so `tmfuzz fuzz` will not work")
    return()
  endif()
endif()

# Makes `tmfuzz-fuzz-<name>`, and `tmfuzz_<name>_covered` for the sources that are to guide it. These are
# compiled again with the given flags, and take the place of their plain twins in the harness's archive.
# Where the build's own flags instrument everything, as those of OSS-Fuzz do, they need no others.
function(tmfuzz_add_fuzzer name)
  set(covered tmfuzz_${name}_covered)
  add_library(${covered} OBJECT)
  target_link_libraries(${covered} PRIVATE tmfuzz_harness)
  if(CMAKE_CXX_COMPILER_ID MATCHES Clang AND NOT CMAKE_CXX_FLAGS MATCHES "fuzzer-no-link|sanitize-coverage")
    target_compile_options(${covered} PRIVATE ${ARGN})
  endif()
  add_executable(tmfuzz-fuzz-${name} targets/${name}.cpp)
  target_link_libraries(tmfuzz-fuzz-${name} PRIVATE ${covered} tmfuzz_fuzz ${engine})
  if(engine STREQUAL "-fsanitize=fuzzer")
    target_compile_definitions(tmfuzz-fuzz-${name} PRIVATE TMFUZZ_LIBFUZZER)
  endif()
  set_target_properties(tmfuzz-fuzz-${name} PROPERTIES RUNTIME_OUTPUT_DIRECTORY "${PROJECT_BINARY_DIR}/fuzz")
  install(TARGETS tmfuzz-fuzz-${name} DESTINATION libexec/tmfuzz)
endfunction()

# Edges only: the mutator has no use for traced comparisons, and the depth of a fiber's stack means nothing.
tmfuzz_add_fuzzer(search -fsanitize-coverage=inline-8bit-counters,pc-table)
file(GLOB tm_sources CONFIGURE_DEPENDS ../harness/targets/*.cpp)
list(FILTER tm_sources EXCLUDE REGEX "/registry\\.cpp$")
target_sources(tmfuzz_search_covered PRIVATE ${tm_sources})

tmfuzz_add_fuzzer(readers -O1 -fsanitize-coverage=inline-8bit-counters,pc-table,trace-cmp)
tmfuzz_add_folders(tmfuzz_readers_covered ../harness/cases ../harness/support)

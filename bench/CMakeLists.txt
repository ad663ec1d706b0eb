# Nothing here is built by default: `cmake --build --preset release --target benchmarks`.
add_custom_target(benchmarks)

add_executable(long_histories EXCLUDE_FROM_ALL long_histories.cpp)
target_link_libraries(long_histories PRIVATE tmfuzz_oracles fmt::fmt)
add_dependencies(benchmarks long_histories)

# Relacy is a dependency of this benchmark alone.
find_path(RELACY_INCLUDE_DIR relacy/relacy.hpp)
if(RELACY_INCLUDE_DIR)
  add_executable(speed EXCLUDE_FROM_ALL speed/main.cpp speed/relacy_runs.cpp)
  target_include_directories(speed SYSTEM PRIVATE "${RELACY_INCLUDE_DIR}")
  target_link_libraries(speed PRIVATE tmfuzz_harness)
  add_dependencies(benchmarks speed)
endif()

add_subdirectory(tms)

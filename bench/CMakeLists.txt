# Nothing here is built by default: `cmake --build --preset release --target benchmarks`.
add_custom_target(benchmarks)

# Relacy is a dependency of this benchmark alone.
find_path(RELACY_INCLUDE_DIR relacy/relacy.hpp)
if(RELACY_INCLUDE_DIR)
  add_executable(speed EXCLUDE_FROM_ALL speed/main.cpp speed/relacy_runs.cpp)
  target_include_directories(speed SYSTEM PRIVATE "${RELACY_INCLUDE_DIR}")
  target_link_libraries(speed PRIVATE tmfuzz_harness)
  add_dependencies(benchmarks speed)
endif()

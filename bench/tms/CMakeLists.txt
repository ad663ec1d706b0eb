# Only GCC has -fgnu-tm, and it cannot combine that with a sanitizer.
find_program(TMFUZZ_GXX g++)
if(NOT TMFUZZ_GXX OR TMFUZZ_SANITIZE)
  return()
endif()

add_executable(bench_tms EXCLUDE_FROM_ALL
               hybrids.cpp libitm.o main.cpp mutex.cpp nestm.cpp orec_fantm.cpp tl2.cpp)
target_include_directories(bench_tms PRIVATE ..)
target_link_libraries(bench_tms PRIVATE tmfuzz_stm tmfuzz_delay_injection CLI11::CLI11 fmt::fmt itm)
set_target_properties(bench_tms PROPERTIES RUNTIME_OUTPUT_DIRECTORY "${PROJECT_BINARY_DIR}")
add_dependencies(benchmarks bench_tms)

add_custom_command(
  OUTPUT libitm.o
  COMMAND "${TMFUZZ_GXX}" -std=c++20 -O3 -DNDEBUG -fgnu-tm -fPIE -MD -MF libitm.d
          "-I$<JOIN:$<TARGET_PROPERTY:bench_tms,INCLUDE_DIRECTORIES>,;-I>"
          -c "${CMAKE_CURRENT_SOURCE_DIR}/libitm.cc" -o libitm.o
  DEPENDS libitm.cc
  DEPFILE libitm.d
  COMMAND_EXPAND_LISTS VERBATIM)

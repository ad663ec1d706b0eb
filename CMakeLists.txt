cmake_minimum_required(VERSION 3.25)
project(tmfuzz VERSION 0.1.0 LANGUAGES C CXX
  DESCRIPTION "A fuzz harness for transactional memory, and the TMs that it tests")

option(TMFUZZ_HARNESS "Build the harness; without it only the TM library, which has no dependencies" ON)
option(TMFUZZ_TESTS "Build the tests" ${PROJECT_IS_TOP_LEVEL})
option(TMFUZZ_WERROR "Treat warnings as errors" OFF)
set(TMFUZZ_SANITIZE "" CACHE STRING "Sanitizers to build with, as in -fsanitize=")

include(ci/cmake/targets.cmake)

find_package(Threads REQUIRED)
add_subdirectory(stm)
if(NOT TMFUZZ_HARNESS)
  return()
endif()

find_package(Boost REQUIRED COMPONENTS context)
find_package(CLI11 REQUIRED)
find_package(fmt REQUIRED)
find_package(nlohmann_json REQUIRED)
find_library(TMFUZZ_LIBDW dw REQUIRED)
include(ci/cmake/instrument.cmake)
add_subdirectory(delay_injection)
add_subdirectory(oracles)
add_subdirectory(harness)
add_subdirectory(fuzz)

if(TMFUZZ_TESTS)
  enable_testing()
  add_subdirectory(examples)
  add_subdirectory(tests)
  add_subdirectory(bench)
endif()

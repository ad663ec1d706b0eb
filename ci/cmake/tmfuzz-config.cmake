# find_package(tmfuzz [COMPONENTS stm plugin harness])
#
#   stm      tmfuzz::stm, the TM library
#   plugin   tmfuzz::plugin, tmfuzz_instrument() and the command, tmfuzz::tmfuzz
#   harness  tmfuzz::harness, for campaigns in a test program
#
# Only harness has dependencies, and it alone must be asked for.

include(CMakeFindDependencyMacro)
find_dependency(Threads)
include("${CMAKE_CURRENT_LIST_DIR}/tmfuzz-stm.cmake")
set(tmfuzz_stm_FOUND TRUE)

if(EXISTS "${CMAKE_CURRENT_LIST_DIR}/tmfuzz-plugin.cmake")
  include("${CMAKE_CURRENT_LIST_DIR}/tmfuzz-plugin.cmake")
  include("${CMAKE_CURRENT_LIST_DIR}/instrument.cmake")
  set(tmfuzz_plugin_FOUND TRUE)
endif()

if(tmfuzz_plugin_FOUND AND "harness" IN_LIST tmfuzz_FIND_COMPONENTS)
  find_package(Boost QUIET COMPONENTS context)
  find_package(fmt QUIET)
  find_library(TMFUZZ_LIBDW dw)
  if(TARGET Boost::context AND fmt_FOUND AND TMFUZZ_LIBDW)
    include("${CMAKE_CURRENT_LIST_DIR}/tmfuzz-harness.cmake")
    set(tmfuzz_harness_FOUND TRUE)
  endif()
endif()

foreach(tmfuzz_component IN LISTS tmfuzz_FIND_COMPONENTS)
  if(tmfuzz_FIND_REQUIRED_${tmfuzz_component} AND NOT tmfuzz_${tmfuzz_component}_FOUND)
    set(tmfuzz_FOUND FALSE)
    string(CONCAT tmfuzz_NOT_FOUND_MESSAGE
      "There is no component ${tmfuzz_component}. stm is always there. plugin and harness need a tmfuzz that "
      "was built with TMFUZZ_HARNESS, and harness needs Boost.Context, fmt and libdw.")
  endif()
endforeach()

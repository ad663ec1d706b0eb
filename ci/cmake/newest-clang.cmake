# A toolchain file that picks the newest clang on PATH. Debian 12's plain `clang` is 14, which cannot
# compile libstdc++ 12's ranges.
foreach(version RANGE 16 30)
  list(PREPEND tmfuzz_clang_names "clang++-${version}")
endforeach()
find_program(TMFUZZ_CLANGXX NAMES ${tmfuzz_clang_names} clang++)
if(NOT TMFUZZ_CLANGXX)
  message(FATAL_ERROR "No clang++ on PATH. Run ci/setup to install it, or use the gcc preset.")
endif()
set(CMAKE_CXX_COMPILER "${TMFUZZ_CLANGXX}")
string(REPLACE "clang++" "clang" CMAKE_C_COMPILER "${TMFUZZ_CLANGXX}")

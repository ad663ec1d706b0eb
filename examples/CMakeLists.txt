# Builds as a part of tmfuzz, or on its own against an installed one.
cmake_minimum_required(VERSION 3.25)
project(tmfuzz_examples LANGUAGES C)
if(PROJECT_IS_TOP_LEVEL)
  find_package(tmfuzz REQUIRED COMPONENTS plugin)
endif()

set(CMAKE_SHARED_MODULE_PREFIX "")
# C of this style races by design, as far as a sanitizer can tell.
add_compile_options(-Wno-unused-parameter -fno-sanitize=all)

if(CMAKE_C_COMPILER_ID STREQUAL "Clang")
  add_library(tutorial MODULE tutorial/stm.c tutorial/adapter.c)
  tmfuzz_instrument(tutorial)

  add_library(tutorial-repaired MODULE tutorial/stm.c tutorial/adapter.c)
  target_compile_definitions(tutorial-repaired PRIVATE STM_REPAIRED)
  tmfuzz_instrument(tutorial-repaired)
endif()

find_library(TMFUZZ_LIBITM NAMES itm libitm.so.1)
if(TMFUZZ_LIBITM)
  add_library(libitm-adapter MODULE libitm/adapter.c)
  target_link_libraries(libitm-adapter PRIVATE tmfuzz::plugin ${TMFUZZ_LIBITM})
endif()

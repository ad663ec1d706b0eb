# What all targets of the project share: flags, include paths and unity builds.

set(CMAKE_CXX_STANDARD 20)
set(CMAKE_CXX_EXTENSIONS OFF)
set(CMAKE_CXX_SCAN_FOR_MODULES OFF)

add_compile_options(-Wall -Wextra -Wpedantic -Wshadow -Wno-missing-field-initializers
                    $<$<BOOL:${TMFUZZ_WERROR}>:-Werror>)
if(TMFUZZ_SANITIZE)
  add_compile_options(-fsanitize=${TMFUZZ_SANITIZE} -fno-sanitize-recover=all -fno-omit-frame-pointer)
  add_link_options(-fsanitize=${TMFUZZ_SANITIZE})
endif()

# Lets those who link `target`, and nobody else, include this folder as "tmfuzz/<folder>/...".
# An include that the layering forbids therefore does not compile.
function(tmfuzz_expose_headers target scope)
  cmake_path(GET CMAKE_CURRENT_SOURCE_DIR FILENAME folder)
  set(root "${CMAKE_CURRENT_BINARY_DIR}/include")
  file(MAKE_DIRECTORY "${root}/tmfuzz")
  file(CREATE_LINK "${CMAKE_CURRENT_SOURCE_DIR}" "${root}/tmfuzz/${folder}" SYMBOLIC)
  target_include_directories(${target} ${scope} "$<BUILD_INTERFACE:${root}>")
endfunction()

# Adds the .cpp files of each given folder to `target`, as one translation unit a folder.
# Parsing the JSON and test libraries once a folder keeps builds and clang-tidy short. The folders after
# COLD have little to do with the speed of a campaign, and get TMFUZZ_COLD_FLAGS.
function(tmfuzz_add_folders target)
  cmake_parse_arguments(PARSE_ARGV 1 arg "" "" COLD)
  foreach(folder IN LISTS arg_UNPARSED_ARGUMENTS arg_COLD)
    cmake_path(ABSOLUTE_PATH folder NORMALIZE OUTPUT_VARIABLE path)
    file(GLOB sources CONFIGURE_DEPENDS "${path}/*.cpp")
    list(TRANSFORM sources REPLACE "(.+)" "#include \"\\1\"")
    list(JOIN sources "\n" includes)
    file(RELATIVE_PATH name "${PROJECT_SOURCE_DIR}" "${path}")
    string(MAKE_C_IDENTIFIER "${name}" name)
    set(unit "${CMAKE_CURRENT_BINARY_DIR}/units/${name}.cpp")
    file(CONFIGURE OUTPUT "${unit}" CONTENT "@includes@\n" @ONLY)
    target_sources(${target} PRIVATE "${unit}")
    if(folder IN_LIST arg_COLD)
      set_source_files_properties("${unit}" PROPERTIES COMPILE_OPTIONS "${TMFUZZ_COLD_FLAGS}")
    endif()
  endforeach()
endfunction()

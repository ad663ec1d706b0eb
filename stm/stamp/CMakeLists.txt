# STAMP's makefiles look for stm.h and libtl2.a in one folder, which is stamp/ in the build folder.
set(folder "${PROJECT_BINARY_DIR}/stamp")
configure_file(stm.h "${folder}/stm.h" COPYONLY)

add_library(tmfuzz_stamp STATIC EXCLUDE_FROM_ALL)
add_library(tmfuzz::stamp ALIAS tmfuzz_stamp)
tmfuzz_add_folders(tmfuzz_stamp .)
set_target_properties(tmfuzz_stamp PROPERTIES OUTPUT_NAME tl2 ARCHIVE_OUTPUT_DIRECTORY "${folder}"
                                              POSITION_INDEPENDENT_CODE ON)
target_include_directories(tmfuzz_stamp INTERFACE "$<BUILD_INTERFACE:${CMAKE_CURRENT_SOURCE_DIR}>")
target_link_libraries(tmfuzz_stamp PRIVATE tmfuzz_stm)

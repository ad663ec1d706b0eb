add_library(tmfuzz_harness STATIC)
tmfuzz_expose_headers(tmfuzz_harness PUBLIC)
tmfuzz_add_folders(tmfuzz_harness
  cases execution exploration plugins programs support COLD campaigns commands fuzzing reports shrinking)
target_link_libraries(tmfuzz_harness
  PUBLIC tmfuzz_stm tmfuzz_delay_injection tmfuzz_oracles fmt::fmt
         "$<BUILD_INTERFACE:nlohmann_json::nlohmann_json>"
  PRIVATE dw ${CMAKE_DL_LIBS})
add_library(tmfuzz::harness ALIAS tmfuzz_harness)
add_subdirectory(plugins)

include(reports/assets/embed.cmake)
tmfuzz_embed_assets("${CMAKE_CURRENT_BINARY_DIR}/include/report_assets.inc")
# Reports quote the TMs' source.
file(CONFIGURE OUTPUT include/source_root.inc CONTENT [[R"path(@PROJECT_SOURCE_DIR@/)path"]] @ONLY)

# Each family of TMs is a translation unit of its own: they share little, and take long to optimize.
file(GLOB target_sources CONFIGURE_DEPENDS targets/*.cpp)
target_sources(tmfuzz_harness PRIVATE ${target_sources})

add_executable(tmfuzz cli/main.cpp)
add_executable(tmfuzz::tmfuzz ALIAS tmfuzz)
set_target_properties(tmfuzz PROPERTIES RUNTIME_OUTPUT_DIRECTORY "${PROJECT_BINARY_DIR}")
target_compile_definitions(tmfuzz PRIVATE TMFUZZ_VERSION="${PROJECT_VERSION}")
# Arguments are parsed once, and CLI11 takes long to optimize.
target_compile_options(tmfuzz PRIVATE -O0)
target_link_libraries(tmfuzz PRIVATE tmfuzz_harness CLI11::CLI11)

add_library(tmfuzz_harness STATIC)
tmfuzz_expose_headers(tmfuzz_harness PUBLIC)
tmfuzz_add_folders(tmfuzz_harness
  campaigns cases execution exploration plugins programs reports shrinking support)
target_link_libraries(tmfuzz_harness
  PUBLIC tmfuzz_stm tmfuzz_delay_injection tmfuzz_oracles fmt::fmt nlohmann_json::nlohmann_json)

# Each family of TMs is a translation unit of its own: they share little, and take long to optimize.
file(GLOB target_sources CONFIGURE_DEPENDS targets/*.cpp)
target_sources(tmfuzz_harness PRIVATE ${target_sources})

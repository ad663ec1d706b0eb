# Writes `output`, which lists the style sheets and scripts of this folder as {"name", "text"} initializers.
function(tmfuzz_embed_assets output)
  file(GLOB assets CONFIGURE_DEPENDS
       "${CMAKE_CURRENT_FUNCTION_LIST_DIR}/*.css" "${CMAKE_CURRENT_FUNCTION_LIST_DIR}/*.js")
  set_property(DIRECTORY APPEND PROPERTY CMAKE_CONFIGURE_DEPENDS ${assets})
  set(entries "")
  foreach(asset IN LISTS assets)
    cmake_path(GET asset FILENAME name)
    file(READ "${asset}" text)
    string(APPEND entries "{\"${name}\", R\"asset(${text})asset\"},\n")
  endforeach()
  file(CONFIGURE OUTPUT "${output}" CONTENT "@entries@" @ONLY)
endfunction()

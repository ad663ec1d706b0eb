# What `cmake --install` and CPack deliver: the public headers, the libraries behind them, and the command.

include(CMakePackageConfigHelpers)
include(GNUInstallDirs)
set(package_folder "${CMAKE_INSTALL_LIBDIR}/cmake/tmfuzz")

# Installs the targets tmfuzz_<name> as tmfuzz::<name>. A component has an export file of its own, so that
# loading one needs nothing of the others.
function(tmfuzz_install_component component)
  foreach(name IN LISTS component ARGN)
    set_target_properties(tmfuzz_${name} PROPERTIES EXPORT_NAME ${name})
    install(TARGETS tmfuzz_${name} EXPORT tmfuzz-${component} INCLUDES DESTINATION "${CMAKE_INSTALL_INCLUDEDIR}")
  endforeach()
  install(EXPORT tmfuzz-${component} NAMESPACE tmfuzz:: DESTINATION "${package_folder}")
endfunction()

# Installs these headers, and those that they include.
function(tmfuzz_install_headers)
  set(wanted ${ARGN})
  while(wanted)
    list(POP_FRONT wanted header)
    if(header IN_LIST installed)
      continue()
    endif()
    list(APPEND installed "${header}")
    cmake_path(GET header PARENT_PATH folder)
    install(FILES "${header}" DESTINATION "${CMAKE_INSTALL_INCLUDEDIR}/tmfuzz/${folder}")
    file(STRINGS "${header}" includes REGEX "^#include \"tmfuzz/")
    list(TRANSFORM includes REPLACE "^#include \"tmfuzz/([^\"]+)\".*" "\\1")
    list(APPEND wanted ${includes})
  endwhile()
endfunction()

file(GLOB stm_headers RELATIVE "${PROJECT_SOURCE_DIR}" CONFIGURE_DEPENDS stm/*.hpp)
tmfuzz_install_headers(${stm_headers})
tmfuzz_install_component(stm)
write_basic_package_version_file(tmfuzz-config-version.cmake COMPATIBILITY AnyNewerVersion)
install(FILES ci/cmake/tmfuzz-config.cmake "${PROJECT_BINARY_DIR}/tmfuzz-config-version.cmake"
        DESTINATION "${package_folder}")
install(DIRECTORY docs/ DESTINATION "${CMAKE_INSTALL_DOCDIR}")

if(TMFUZZ_HARNESS)
  tmfuzz_install_headers(harness/testing.hpp)
  tmfuzz_install_component(plugin hooks)
  tmfuzz_install_component(harness delay_injection oracles)
  install(TARGETS tmfuzz EXPORT tmfuzz-plugin)
  install(FILES ci/cmake/instrument.cmake DESTINATION "${package_folder}")
  install(DIRECTORY examples DESTINATION "${CMAKE_INSTALL_DOCDIR}" PATTERN ".*" EXCLUDE)

  # The same instrumentation, for TMs that are built with make.
  tmfuzz_instrumentation_flags(compile_flags link_flag)
  list(JOIN compile_flags " " compile_flags)
  file(RELATIVE_PATH to_headers "${CMAKE_INSTALL_FULL_LIBDIR}/pkgconfig" "${CMAKE_INSTALL_FULL_INCLUDEDIR}")
  configure_file(ci/cmake/tmfuzz-instrument.pc.in tmfuzz-instrument.pc @ONLY)
  install(FILES "${PROJECT_BINARY_DIR}/tmfuzz-instrument.pc" DESTINATION "${CMAKE_INSTALL_LIBDIR}/pkgconfig")

  set(shells bash zsh fish)
  set(scripts bash-completion/completions/tmfuzz zsh/vendor-completions/_tmfuzz
              fish/vendor_completions.d/tmfuzz.fish)
  foreach(shell script IN ZIP_LISTS shells scripts)
    cmake_path(GET script FILENAME name)
    cmake_path(GET script PARENT_PATH folder)
    set(generated "${PROJECT_BINARY_DIR}/completion.${shell}")
    install(CODE "execute_process(COMMAND \"$<TARGET_FILE:tmfuzz>\" completion ${shell}
                                  OUTPUT_FILE \"${generated}\" COMMAND_ERROR_IS_FATAL ANY)")
    install(FILES "${generated}" DESTINATION "${CMAKE_INSTALL_DATADIR}/${folder}" RENAME "${name}")
  endforeach()
endif()

set(CPACK_GENERATOR DEB)
set(CPACK_PACKAGE_CONTACT "The tmfuzz project")
set(CPACK_STRIP_FILES ON)
set(CPACK_DEBIAN_FILE_NAME DEB-DEFAULT)
set(CPACK_DEBIAN_PACKAGE_SHLIBDEPS ON)
# To link tmfuzz::harness, and to instrument a TM.
set(CPACK_DEBIAN_PACKAGE_RECOMMENDS "libboost-context-dev, libdw-dev, libfmt-dev, clang-19 | clang")
include(CPack)

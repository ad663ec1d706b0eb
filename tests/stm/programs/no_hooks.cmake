# Fails if a binary in PRODUCTION holds the name of a site or a mutant, or a symbol of the hook machinery.
# HOOKED, the harness, is the control: the same search must find nearly all of them there.

file(GLOB_RECURSE sources "${SOURCE_DIR}/stm/*.hpp")
set(names)
foreach(source IN LISTS sources)
  file(READ "${source}" text)
  # A name without a dot or a dash could also be that of a function.
  string(REGEX MATCHALL "\"[a-z0-9_]+[.-][a-z0-9_.-]+\"_(site|mutant)" literals "${text}")
  list(TRANSFORM literals REPLACE "\"(.*)\".*" "\\1")
  list(APPEND names ${literals})
endforeach()
list(REMOVE_DUPLICATES names)
set(symbols hook_state stop_at_hook)

function(find_in binary wanted result)
  list(JOIN wanted "\n" patterns)
  execute_process(COMMAND "${CMAKE_COMMAND}" -E env LC_ALL=C grep -aoF -e "${patterns}" "${binary}"
                  OUTPUT_VARIABLE lines OUTPUT_STRIP_TRAILING_WHITESPACE RESULT_VARIABLE status)
  if(NOT EXISTS "${binary}" OR NOT status MATCHES "^[01]$")
    message(FATAL_ERROR "cannot search ${binary}")
  endif()
  string(REPLACE "\n" ";" found "${lines}")
  list(REMOVE_DUPLICATES found)
  list(SORT found)
  set(${result} "${found}" PARENT_SCOPE)
endfunction()

find_in("${HOOKED}" "${names};${symbols}" found)
list(LENGTH names name_count)
list(LENGTH found found_count)
math(EXPR expected "${name_count} * 9 / 10")
if(name_count LESS 100 OR found_count LESS expected OR NOT "${found}" MATCHES "hook_state;.*stop_at_hook")
  message(FATAL_ERROR "the search is blind: of ${name_count} names the hooked build shows only: ${found}")
endif()

foreach(binary IN LISTS PRODUCTION)
  find_in("${binary}" "${names};${symbols}" found)
  if(found)
    message(FATAL_ERROR "${binary} holds: ${found}")
  endif()
endforeach()
message(STATUS "none of ${name_count} names is in the production build; the hooked build shows ${found_count}")

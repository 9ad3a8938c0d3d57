# Sets `result` to the Rust target that matches the C compiler, or to nothing for the host.
function(polystair_rust_target result)
  if(POLYSTAIR_RUST_TARGET OR NOT CMAKE_CROSSCOMPILING)
    set(${result} "${POLYSTAIR_RUST_TARGET}" PARENT_SCOPE)
  elseif(CMAKE_SYSTEM_NAME STREQUAL "Linux" AND CMAKE_SYSTEM_PROCESSOR MATCHES "^(aarch64|arm64)$")
    set(${result} aarch64-unknown-linux-gnu PARENT_SCOPE)
  else()
    # A processor's name does not tell its floating-point ABI, and a wrong guess may still link.
    message(FATAL_ERROR "Set POLYSTAIR_RUST_TARGET to the Rust target for ${CMAKE_SYSTEM_NAME} on "
                        "${CMAKE_SYSTEM_PROCESSOR}, such as thumbv7em-none-eabihf for a Cortex-M7. "
                        "`rustc --print target-list` lists them.")
  endif()
endfunction()

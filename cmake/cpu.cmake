# The instruction sets of the cpu back end, best first, and the flags of each.

cmake_path(GET CMAKE_CURRENT_LIST_DIR PARENT_PATH KFLEET_SOURCES)
# Debian's xsimd target asks the linker for xtl, which we do not use and which is no library.
find_path(XSIMD_INCLUDE_DIR xsimd/xsimd.hpp REQUIRED)
find_path(RANDOM123_INCLUDE_DIR Random123/philox.h REQUIRED)

set(KFLEET_FLAGS_baseline "")
set(KFLEET_FLAGS_avx2 -mavx2 -mfma)
set(KFLEET_FLAGS_avx512 ${KFLEET_FLAGS_avx2} -mavx512f -mavx512cd -mavx512dq -mavx512bw -mavx512vl)
set(KFLEET_BITS_avx2 256)
set(KFLEET_BITS_avx512 512)

if(NOT CMAKE_SYSTEM_PROCESSOR MATCHES "x86_64|AMD64")
  set(KFLEET_INSTRUCTION_SETS baseline)
elseif(KFLEET_CPUS STREQUAL "all")
  set(KFLEET_INSTRUCTION_SETS avx512 avx2 baseline)
elseif(KFLEET_CPUS STREQUAL "native")
  execute_process(COMMAND ${CMAKE_CXX_COMPILER} -march=native -dM -E -x c++ /dev/null
                  OUTPUT_VARIABLE native_macros COMMAND_ERROR_IS_FATAL ANY)
  if(native_macros MATCHES "__AVX512VL__")
    set(KFLEET_INSTRUCTION_SETS avx512)
  elseif(native_macros MATCHES "__AVX2__" AND native_macros MATCHES "__FMA__")
    set(KFLEET_INSTRUCTION_SETS avx2)
  else()
    set(KFLEET_INSTRUCTION_SETS baseline)
  endif()
else()
  message(FATAL_ERROR "KFLEET_CPUS is '${KFLEET_CPUS}'; expected all or native")
endif()

# Compiles SOURCES for one instruction set into the object file OUTPUT, which exports the names
# kfleet_* alone. Left to itself the linker keeps one copy of each inline function, and could hand
# an AVX-512 copy to a processor without it.
function(kfleet_add_isolated_object output instruction_set kernels)
  cmake_path(GET output STEM target)
  add_library(${target} OBJECT ${ARGN} ${KFLEET_SOURCES}/kernels/cpu/lane_normals.cpp)
  target_link_libraries(${target} PRIVATE ${kernels})
  target_compile_options(${target} PRIVATE
    ${KFLEET_FLAGS_${instruction_set}} -fno-fast-math -ffp-contract=fast)
  if(CMAKE_CXX_COMPILER_ID STREQUAL "GNU")
    # Arrays of packs are far larger than what GCC would otherwise keep in registers. Seeking
    # more vectors than those of the loops along a map costs much time and finds none.
    target_compile_options(${target} PRIVATE
      -fno-gnu-unique --param=sra-max-scalarization-size-Ospeed=32768
      -fno-tree-slp-vectorize --param=vect-epilogues-nomask=0)
  endif()
  if(CMAKE_CXX_COMPILER_ID STREQUAL "GNU" AND CMAKE_CXX_COMPILER_VERSION VERSION_GREATER_EQUAL 12
     AND KFLEET_BITS_${instruction_set})
    # A pack that is copied in pieces stalls the load that follows.
    target_compile_options(${target} PRIVATE
      -mmove-max=${KFLEET_BITS_${instruction_set}} -mstore-max=${KFLEET_BITS_${instruction_set}})
  endif()
  add_custom_command(OUTPUT ${output}
    COMMAND ${CMAKE_LINKER} -r --force-group-allocation -o ${output} $<TARGET_OBJECTS:${target}>
    COMMAND ${CMAKE_OBJCOPY} --wildcard --keep-global-symbol=kfleet_* --keep-global-symbol=DW.ref.*
            ${output}
    DEPENDS ${target} $<TARGET_OBJECTS:${target}>
    COMMAND_EXPAND_LISTS VERBATIM)
endfunction()

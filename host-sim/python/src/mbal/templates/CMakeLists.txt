# A controller for @core@. Build your firmware with: @flags@
#
#   add_subdirectory(path/to/this/folder)
#   target_link_libraries(firmware PRIVATE mbal::@name@)
#
# The library has its own copy of the compiler's arithmetic. So on an RP2040 it keeps its NaNs and its bits,
# whatever pico_set_float_implementation chooses for the rest of the firmware.
cmake_minimum_required(VERSION 3.13)

add_library(mbal::@name@ STATIC IMPORTED GLOBAL)
set_target_properties(mbal::@name@ PROPERTIES
    IMPORTED_LOCATION "${CMAKE_CURRENT_LIST_DIR}/lib/lib@name@.a"
    INTERFACE_INCLUDE_DIRECTORIES "${CMAKE_CURRENT_LIST_DIR}/include"
    INTERFACE_LINK_OPTIONS "LINKER:--gc-sections,-z,noexecstack")

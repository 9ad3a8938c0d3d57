# A toolchain for Jetsons and other aarch64 Linux boards, with Debian's or Ubuntu's cross compiler:
#     cmake -S ffi -B build-aarch64 -DCMAKE_TOOLCHAIN_FILE=cmake/aarch64-linux-gnu.cmake
set(CMAKE_SYSTEM_NAME Linux)
set(CMAKE_SYSTEM_PROCESSOR aarch64)
set(CMAKE_C_COMPILER aarch64-linux-gnu-gcc)
set(CMAKE_CXX_COMPILER aarch64-linux-gnu-g++)

# Lets ctest run the programs, where QEMU is installed.
find_program(POLYSTAIR_QEMU qemu-aarch64)
if(POLYSTAIR_QEMU)
  set(CMAKE_CROSSCOMPILING_EMULATOR "${POLYSTAIR_QEMU}" -L /usr/aarch64-linux-gnu)
endif()

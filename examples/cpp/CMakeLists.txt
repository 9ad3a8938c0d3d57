cmake_minimum_required(VERSION 3.16)
project(polystair_cpp_example CXX)
find_package(polystair REQUIRED)

add_executable(mpc mpc.cpp)
target_compile_features(mpc PRIVATE cxx_std_17)
target_link_libraries(mpc polystair::polystair)

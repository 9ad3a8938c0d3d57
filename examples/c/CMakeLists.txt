cmake_minimum_required(VERSION 3.16)
project(polystair_c_examples C)
find_package(polystair REQUIRED)

add_executable(solve solve.c)
target_link_libraries(solve polystair::polystair)

add_executable(mpc mpc.c)
target_link_libraries(mpc polystair::polystair m)

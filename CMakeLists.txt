# For colcon: generates drkf/msg/StateEstimate and builds the Go programs. Without ROS, use make.
cmake_minimum_required(VERSION 3.12)
project(drkf)

find_package(ament_cmake REQUIRED)
find_package(rosidl_default_generators REQUIRED)
find_package(std_msgs REQUIRED)

rosidl_generate_interfaces(${PROJECT_NAME} "${CMAKE_CURRENT_SOURCE_DIR}/msgs:msg/StateEstimate.msg" DEPENDENCIES std_msgs)

# Go knows what is out of date, so it is asked on every build.
set(binaries "${CMAKE_CURRENT_BINARY_DIR}/bin")
add_custom_target(programs ALL
  COMMAND scripts/build.sh "${binaries}"
  WORKING_DIRECTORY "${CMAKE_CURRENT_SOURCE_DIR}"
  VERBATIM)

install(DIRECTORY "${binaries}/" DESTINATION lib/${PROJECT_NAME} USE_SOURCE_PERMISSIONS)
install(PROGRAMS "${binaries}/drkf" DESTINATION bin)
install(DIRECTORY launch config DESTINATION share/${PROJECT_NAME} PATTERN __pycache__ EXCLUDE)

ament_export_dependencies(rosidl_default_runtime)
ament_package()

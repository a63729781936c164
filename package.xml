<?xml version="1.0"?>
<package format="3">
  <name>drkf</name>
  <version>0.1.0</version>
  <description>A Wasserstein distributionally robust Kalman filter: a state estimator for when the noise covariances are not known.</description>
  <maintainer email="maintainers@drkf.invalid">The drkf project</maintainer>
  <license>Apache-2.0</license>

  <buildtool_depend>ament_cmake</buildtool_depend>
  <buildtool_depend>golang-go</buildtool_depend>
  <buildtool_depend>rosidl_default_generators</buildtool_depend>

  <depend>rcl</depend>
  <depend>std_msgs</depend>
  <depend>fastcdr</depend>
  <depend condition="$ROS_DISTRO == humble or $ROS_DISTRO == iron or $ROS_DISTRO == jazzy">fastrtps</depend>
  <depend condition="$ROS_DISTRO != humble and $ROS_DISTRO != iron and $ROS_DISTRO != jazzy">fastdds</depend>

  <exec_depend>launch</exec_depend>
  <exec_depend>launch_ros</exec_depend>
  <exec_depend>rosidl_default_runtime</exec_depend>

  <!-- The type supports that the nodes load on rcl. -->
  <exec_depend>diagnostic_msgs</exec_depend>
  <exec_depend>geometry_msgs</exec_depend>
  <exec_depend>nav_msgs</exec_depend>
  <exec_depend>rcl_interfaces</exec_depend>
  <exec_depend>rosgraph_msgs</exec_depend>
  <exec_depend>sensor_msgs</exec_depend>
  <exec_depend>std_srvs</exec_depend>
  <exec_depend>tf2_msgs</exec_depend>

  <member_of_group>rosidl_interface_packages</member_of_group>

  <export>
    <build_type>ament_cmake</build_type>
  </export>
</package>

// Package ros tests the installed package against a real ROS 2 distro, under rmw_fastrtps and rmw_cyclonedds.
// Source the distro and run make test-ros. Every process stays on a private DDS domain on 127.0.0.1.
package ros

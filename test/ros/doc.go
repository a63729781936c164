// Package ros tests the installed package against a real ROS 2 distro. The nodes run on rcl and on Fast DDS, and ROS
// on rmw_fastrtps and rmw_cyclonedds. Source the distro and run make test-ros.
//
// Every process stays on a private DDS domain on 127.0.0.1, or in a network namespace of the test's own.
package ros

// Package dds is the middleware that needs no ROS: a wire.Participant on eProsima Fast DDS 2.6 to 3.x,
// through a C++ shim that moves payloads as opaque bytes.
//
// A plain build links the system's Fast DDS 2.x. The build tag fastdds3 selects
// 3.x, and flags.sh runs a build against the copy in a sourced ROS 2 distro.
package dds

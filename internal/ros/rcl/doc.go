// Package rcl is the middleware that runs on an installed ROS 2's own rcl, and so on whichever RMW that chooses.
//
// Nothing of ROS is needed to build it. The libraries are loaded at run time, type supports are found by their
// names, and payloads stay serialized. abi.h declares the little that is used, and says how that is kept safe.
//
// There is no wait set. The RMW's own thread posts an empty record to the endpoint's inbox slot for each arrival, and
// Go takes the message when the record is delivered. So a node in a batch is not woken by its input.
// Messages leave on a thread of their own (outbox.c), because an RMW may wait as it sends, as on TCP or for a lock in shared memory.
package rcl

// Package ros makes a program a ROS 2 node: arguments, names, topics, services,
// parameters, logging and time, on top of a transport.Transport.
//
// # Which goroutine calls what
//
// Every method is safe from any goroutine, except [Node.Dispatch], [Node.DispatchBatch] and [Node.Spin]:
// one goroutine at a time, the owner, calls those. Code given to the package runs as follows.
//
//   - Subscription callbacks, and functions given to [Node.Do], run on the owner,
//     one at a time. They may call anything but Do, Dispatch and Spin.
//   - Each service's handler runs on that service's own goroutine, one request at a
//     time, so a slow one delays no other. It reaches the owner's state through Do.
//   - The function given to [Node.ServeParameters] runs like a handler, and never
//     twice at once. Parameters can be read while it runs.
//   - A function given to [Clock.Every] runs on a goroutine of that timer.
//
// None of them runs on a thread of the middleware, so none can stall reception.
package ros

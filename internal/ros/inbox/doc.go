// Package inbox carries records from a middleware's threads to Go, without calling Go on those threads.
//
// A thread that has called into Go keeps one of the scheduler's processors after it returns, and the runtime's
// monitor thread polls for up to 10 ms before it takes that back. At 200 messages a second it never rests.
// So the threads append to a buffer in C, and ring an eventfd that Go's network poller watches.
// In a batch they do not even ring, and Go collects the records when it next has work to do.
package inbox

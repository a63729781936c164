// Package udpsend keeps one slow host from holding up the packets that the process's C libraries send to others.
// A program imports it for that effect alone.
//
// An RMW sends to every peer through one blocking UDP socket. Packets for a slow link count against that socket's
// buffer until they leave, so the buffer fills, and all sending waits for that link. Cyclone DDS has no setting against
// this. So the program defines sendmsg and sendto itself, and the libraries that it loads find those before libc's.
//
// Nothing changes until a blocking UDP socket over IPv4 is full. Then, in place of waiting, the packet goes through a spare socket
// that serves only its destination. If that is full too, the packet is lost, as any UDP packet may be.
// Go's own sockets are not affected, since Go does not call libc.
package udpsend

// Package netwatch tells when the host gains an IPv4 address. It sleeps until Linux reports a change.
package netwatch

import (
	"errors"
	"fmt"
	"iter"
	"net"
	"os"
	"slices"
	"strings"
	"time"

	"golang.org/x/sys/unix"
)

// settle is how long after a change the interfaces are read, since changes come in bursts.
const settle = 200 * time.Millisecond

// Watcher follows the host's addresses. A nil Watcher reports nothing.
type Watcher struct {
	changes *os.File
	known   []string // those at the start, or at the last gain
}

// Start takes the present addresses as known.
func Start() (*Watcher, error) {
	fd, err := unix.Socket(unix.AF_NETLINK, unix.SOCK_RAW|unix.SOCK_CLOEXEC|unix.SOCK_NONBLOCK, unix.NETLINK_ROUTE)
	if err != nil {
		return nil, fmt.Errorf("cannot open a netlink socket: %w", err)
	}
	w := &Watcher{changes: os.NewFile(uintptr(fd), "netlink")}
	err = unix.Bind(fd, &unix.SockaddrNetlink{Family: unix.AF_NETLINK, Groups: unix.RTMGRP_LINK | unix.RTMGRP_IPV4_IFADDR})
	if err == nil {
		w.known, err = addresses()
	}
	if err != nil {
		w.Close()
		return nil, fmt.Errorf("cannot watch the network interfaces: %w", err)
	}
	return w, nil
}

// Gains yields each gain as text, such as "192.168.1.7 (wlan0)", until Close.
// An address that goes and comes back, with no other gained in between, is no gain.
func (w *Watcher) Gains() iter.Seq[string] {
	return func(yield func(string) bool) {
		for w != nil && w.awaitChange() {
			now, err := addresses()
			gained := slices.DeleteFunc(slices.Clone(now), func(a string) bool { return slices.Contains(w.known, a) })
			if err != nil || len(gained) == 0 {
				continue
			}
			w.known = now
			if !yield(strings.Join(gained, " and ")) {
				return
			}
		}
	}
}

// awaitChange returns false once the watcher is closed. What the kernel's messages say does not matter.
func (w *Watcher) awaitChange() bool {
	var discard [1]byte
	for deadline := (time.Time{}); w.changes.SetReadDeadline(deadline) == nil; {
		_, err := w.changes.Read(discard[:])
		switch {
		case errors.Is(err, os.ErrDeadlineExceeded):
			return true
		case err != nil && !errors.Is(err, unix.ENOBUFS):
			return false
		case deadline.IsZero():
			deadline = time.Now().Add(settle)
		}
	}
	return false
}

// Close ends Gains.
func (w *Watcher) Close() {
	if w != nil {
		_ = w.changes.Close() // It fails only if already closed.
	}
}

// addresses lists those that can reach another host now.
func addresses() (found []string, err error) {
	links, err := net.Interfaces()
	if err != nil {
		return nil, err
	}
	for _, link := range links {
		if link.Flags&net.FlagRunning == 0 || link.Flags&net.FlagLoopback != 0 {
			continue
		}
		networks, err := link.Addrs()
		if err != nil {
			return nil, err
		}
		for _, network := range networks {
			if ip, ok := network.(*net.IPNet); ok && ip.IP.To4() != nil {
				found = append(found, fmt.Sprintf("%s (%s)", ip.IP, link.Name))
			}
		}
	}
	return found, nil
}

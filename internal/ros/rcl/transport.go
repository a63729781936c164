package rcl

/*
#cgo LDFLAGS: -ldl -pthread
#include <stdlib.h>
#include "bridge.h"
*/
import "C"

import (
	"errors"
	"fmt"
	"os"
	"slices"
	"sync"
	"time"
	"unsafe"

	"github.com/drkf-ros/drkf/internal/ros/inbox"
	"github.com/drkf-ros/drkf/internal/ros/transport"
	_ "github.com/drkf-ros/drkf/internal/sys/udpsend" // so that a slow link holds up no other subscriber
)

// linger is how long closing waits for the last messages to be sent and acknowledged.
const linger = 250 * time.Millisecond

// loaded is the outcome of loading rcl, which a process does once.
var loaded struct {
	sync.Once
	err error
}

// node is a transport.Transport with an rcl context of its own.
type node struct {
	*inbox.Inbox
	install *Install
	outbox  *C.outbox
	self    transport.Node
	own     sync.Map // has the transport.ID of each publisher that the node has made

	// mu is held to make or close an endpoint, which rcl does not allow two threads to do at once. No delivery takes it.
	mu        sync.Mutex
	c         *C.bridge_node // nil once closed
	endpoints []*endpoint
}

// Load loads the libraries, if that has not been done. It fails where LD_LIBRARY_PATH does not lead to them.
func (in *Install) Load() error {
	loaded.Do(func() {
		path := C.CString(in.library)
		defer C.free(unsafe.Pointer(path))
		loaded.err = failure(C.bridge_load(path))
	})
	if loaded.err != nil {
		return fmt.Errorf("rcl does not load (%w); source the distro's setup.bash, which sets LD_LIBRARY_PATH", loaded.err)
	}
	return nil
}

// Open joins the network. The discovery settings of cfg are not used, since rcl reads the same variables itself.
func (in *Install) Open(cfg transport.Config) (transport.Transport, error) {
	if err := in.Load(); err != nil {
		return nil, err
	}
	if err := setSecurity(cfg); err != nil {
		return nil, err
	}
	n := &node{install: in, c: (*C.bridge_node)(C.calloc(1, C.sizeof_bridge_node))}
	enclave := C.CString(cfg.Enclave)
	defer C.free(unsafe.Pointer(enclave))
	if err := failure(C.bridge_open(n.c, C.size_t(cfg.Domain), enclave)); err != nil {
		C.free(unsafe.Pointer(n.c))
		return nil, fmt.Errorf("rcl cannot start: %w", err)
	}
	var err error
	n.Inbox, err = inbox.New()
	n.outbox = C.outbox_new()
	if err == nil && n.outbox == nil {
		err = errors.New("cannot start a thread")
	}
	if err != nil {
		return nil, errors.Join(err, n.Close())
	}
	return n, nil
}

// setSecurity tells rcl what the node has decided. Left alone, rcl would read TRUE or enforce as permission to run open.
func setSecurity(cfg transport.Config) error {
	settings := map[string]string{"ROS_SECURITY_ENABLE": "false"}
	if cfg.Security != nil {
		settings = map[string]string{"ROS_SECURITY_ENABLE": "true", "ROS_SECURITY_STRATEGY": "Enforce"}
	}
	for name, value := range settings {
		if err := os.Setenv(name, value); err != nil {
			return err
		}
	}
	return nil
}

func (n *node) String() string {
	return fmt.Sprintf("rcl %s with %s", n.install.version, C.GoString(C.bridge_rmw()))
}

func (n *node) Join(self transport.Node) error {
	n.mu.Lock()
	defer n.mu.Unlock()
	if n.c == nil {
		return transport.ErrClosed
	}
	n.self = self
	namespace, name := C.CString(self.Namespace), C.CString(self.Name)
	defer C.free(unsafe.Pointer(namespace))
	defer C.free(unsafe.Pointer(name))
	if err := failure(C.bridge_join(n.c, namespace, name)); err != nil {
		return fmt.Errorf("cannot join the graph: %w", err)
	}
	return nil
}

func (n *node) Publishers(topic string) (found []transport.PublisherInfo) {
	n.mu.Lock()
	defer n.mu.Unlock()
	if n.c == nil {
		return nil
	}
	name := C.CString(topic)
	defer C.free(unsafe.Pointer(name))
	list := C.bridge_publishers(n.c, name)
	defer C.bridge_free_publishers(list)
	// Under rmw_cyclonedds a publisher is not told its ID in the graph, so ours are known by the node's name.
	publishes := slices.ContainsFunc(n.endpoints, func(e *endpoint) bool { return e.kind == C.BRIDGE_PUBLISHER && e.name == topic })
	for _, p := range unsafe.Slice(list.info_array, list.size) {
		found = append(found, transport.PublisherInfo{
			ID: idOf(&p.endpoint_gid), Type: C.GoString(p.topic_type), Reliable: p.qos_profile.reliability == C.ROS_RELIABLE,
			Own: publishes && C.GoString(p.node_name) == n.self.Name && C.GoString(p.node_namespace) == n.self.Namespace,
		})
	}
	return found
}

func idOf(gid *[16]C.uint8_t) transport.ID { return *(*transport.ID)(unsafe.Pointer(gid)) }

func (n *node) Close() error {
	n.mu.Lock()
	defer n.mu.Unlock()
	if n.c == nil {
		return nil
	}
	var errs []error
	deadline := time.Now().Add(linger)
	for _, e := range n.endpoints {
		errs = append(errs, e.destroy(deadline))
	}
	if n.outbox != nil {
		C.outbox_free(n.outbox)
	}
	if n.Inbox != nil {
		n.Inbox.Close()
	}
	errs = append(errs, failure(C.bridge_close(n.c)))
	C.free(unsafe.Pointer(n.c))
	n.c, n.endpoints = nil, nil
	return errors.Join(errs...)
}

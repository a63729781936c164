package dds

/*
#cgo CXXFLAGS: -std=c++17 -Wno-deprecated-declarations
#cgo fastdds3 CXXFLAGS: -DDRKF_FASTDDS3
#cgo fastdds3 LDFLAGS: -lfastdds -lfastcdr
#cgo !fastdds3 LDFLAGS: -lfastrtps -lfastcdr
#include <stdlib.h>
#include "shim.h"
*/
import "C"

import (
	"context"
	"errors"
	"fmt"
	"maps"
	"net"
	"runtime/cgo"
	"slices"
	"sync"
	"unsafe"

	"github.com/drkf-ros/drkf/internal/ros/inbox"
	"github.com/drkf-ros/drkf/internal/ros/transport"
	"github.com/drkf-ros/drkf/internal/ros/wire"
)

var errNoSecurity = errors.New("security is enabled, but this Fast DDS was built without it; link one built with -DSECURITY=ON")

type participant struct {
	guid   wire.GUID
	handle cgo.Handle
	inbox  *inbox.Inbox

	// mu orders the creation and destruction of endpoints. Callbacks never take it.
	mu        sync.Mutex
	c         *C.shim_participant // nil once closed
	endpoints map[*endpoint]struct{}

	peersMu sync.Mutex
	peers   map[string]map[wire.GUID]wire.Peer // by topic
}

// openParticipant joins a DDS domain on the interfaces that are up now.
func openParticipant(cfg transport.Config) (*participant, error) {
	if cfg.Security != nil && !C.shim_has_security() {
		return nil, errNoSecurity
	}
	peers, err := resolve(cfg.Peers)
	if err != nil {
		return nil, err
	}
	var mem arena
	defer mem.free()
	config := C.shim_config{
		domain:    C.uint32_t(cfg.Domain),
		multicast: C.bool(cfg.Multicast), loopback: C.bool(cfg.Loopback), alone: C.bool(cfg.Alone),
		enclave: mem.text(cfg.Enclave), peers: mem.list(peers), properties: mem.list(securityProperties(cfg.Security)),
	}
	p := &participant{endpoints: map[*endpoint]struct{}{}, peers: map[string]map[wire.GUID]wire.Peer{}}
	if p.inbox, err = inbox.New(); err != nil {
		return nil, err
	}
	p.handle = cgo.NewHandle(p)
	var guid C.shim_guid
	if p.c = C.shim_open(&config, C.uintptr_t(p.handle), &guid); p.c == nil {
		p.handle.Delete()
		p.inbox.Close()
		if cfg.Security != nil {
			return nil, fmt.Errorf("cannot join DDS domain %d as enclave %s; check that its key and certificates are valid, and that its governance and permissions are signed by the keystore's authority",
				cfg.Domain, cfg.Enclave)
		}
		return nil, fmt.Errorf("cannot join DDS domain %d; check that a network interface is up, and any Fast DDS profile in use", cfg.Domain)
	}
	p.guid = goGUID(guid)
	// The library that was loaded may lack what its headers had, and would then ignore the plugins' settings.
	if cfg.Security != nil && !p.guid.Secured() {
		return nil, errors.Join(errNoSecurity, p.Close())
	}
	return p, nil
}

func resolve(hosts []string) ([]string, error) {
	addresses := make([]string, len(hosts))
	for i, host := range hosts {
		ips, err := net.DefaultResolver.LookupIP(context.Background(), "ip4", host)
		if err != nil {
			return nil, fmt.Errorf("ROS_STATIC_PEERS: %q has no IPv4 address: %w", host, err)
		}
		addresses[i] = ips[0].String()
	}
	return addresses, nil
}

// securityProperties gives the names and values that turn on Fast DDS's own plugins.
func securityProperties(s *transport.Security) []string {
	if s == nil {
		return nil
	}
	const auth, access = "dds.sec.auth.builtin.PKI-DH.", "dds.sec.access.builtin.Access-Permissions."
	properties := []string{
		"dds.sec.auth.plugin", "builtin.PKI-DH",
		"dds.sec.access.plugin", "builtin.Access-Permissions",
		"dds.sec.crypto.plugin", "builtin.AES-GCM-GMAC",
		auth + "identity_ca", "file://" + s.IdentityCA,
		auth + "identity_certificate", "file://" + s.Certificate,
		auth + "private_key", "file://" + s.Key,
		access + "permissions_ca", "file://" + s.PermissionsCA,
		access + "governance", "file://" + s.Governance,
		access + "permissions", "file://" + s.Permissions,
	}
	if s.RevocationList != "" {
		properties = append(properties, auth+"identity_crl", "file://"+s.RevocationList)
	}
	return properties
}

func (p *participant) GUID() wire.GUID { return p.guid }
func (p *participant) String() string  { return "Fast DDS " + C.GoString(C.shim_version()) }
func (p *participant) Batch(on bool)   { p.inbox.Batch(on) }
func (p *participant) Poll()           { p.inbox.Poll() }

func (p *participant) Peers(topic string) []wire.Peer {
	p.peersMu.Lock()
	defer p.peersMu.Unlock()
	return slices.DeleteFunc(slices.Collect(maps.Values(p.peers[topic])), func(peer wire.Peer) bool {
		return peer.GUID.SameParticipant(p.guid)
	})
}

//export goPeer
func goPeer(owner C.uintptr_t, c *C.shim_peer) {
	peer := wire.Peer{
		GUID: goGUID(c.guid), Writer: bool(c.writer), Reliable: bool(c.reliable),
		Topic: C.GoString(c.topic), Type: C.GoString(c._type), UserData: C.GoStringN(c.user_data, C.int(c.user_data_size)),
	}
	p := cgo.Handle(owner).Value().(*participant)
	p.peersMu.Lock()
	defer p.peersMu.Unlock()
	if p.peers[peer.Topic] == nil {
		p.peers[peer.Topic] = map[wire.GUID]wire.Peer{}
	}
	onTopic := p.peers[peer.Topic]
	if c.alive {
		onTopic[peer.GUID] = peer
		return
	}
	if delete(onTopic, peer.GUID); len(onTopic) == 0 {
		delete(p.peers, peer.Topic)
	}
}

func (p *participant) Close() error {
	p.mu.Lock()
	defer p.mu.Unlock()
	if p.c == nil {
		return nil
	}
	var err error
	for e := range p.endpoints {
		err = errors.Join(err, p.destroy(e))
	}
	closed := C.shim_close(p.c)
	p.c = nil
	if !closed {
		return errors.Join(err, errors.New("cannot leave the DDS domain"))
	}
	p.handle.Delete()
	p.inbox.Close()
	return err
}

func goGUID(c C.shim_guid) wire.GUID { return *(*wire.GUID)(unsafe.Pointer(&c)) }

// arena owns the C strings of one call.
type arena []unsafe.Pointer

func (a *arena) text(s string) *C.char {
	c := C.CString(s)
	*a = append(*a, unsafe.Pointer(c))
	return c
}

// list returns an array of strings that ends with NULL.
func (a *arena) list(items []string) **C.char {
	array := (**C.char)(C.calloc(C.size_t(len(items)+1), C.size_t(unsafe.Sizeof(uintptr(0)))))
	*a = append(*a, unsafe.Pointer(array))
	for i, item := range items {
		unsafe.Slice(array, len(items))[i] = a.text(item)
	}
	return array
}

func (a *arena) free() {
	for _, p := range *a {
		C.free(p)
	}
}

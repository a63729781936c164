// Package isolate reserves a private DDS domain on this host, for tests and the demo.
// Its processes discover each other by unicast on 127.0.0.1 and use no other interface.
package isolate

import (
	"errors"
	"fmt"
	"math/rand/v2"
	"net"
	"os"
	"slices"
	"strings"

	"github.com/drkf-ros/drkf/internal/ros/transport"
)

// The ports of these domains lie below Linux's ephemeral range.
const firstDomain, lastDomain = 43, 100

// RTPS gives each domain a block of ports, in which participants take pairs from the tenth on.
const (
	portBase, portsPerDomain = 7400, 250
	firstParticipantPort     = 10
	probedPorts              = 64
)

const cycloneConfig = `<CycloneDDS><Domain><General>` +
	`<Interfaces><NetworkInterface address="127.0.0.1"/></Interfaces><AllowMulticast>false</AllowMulticast></General>` +
	`<Discovery><ParticipantIndex>auto</ParticipantIndex><MaxAutoParticipantIndex>31</MaxAutoParticipantIndex>` +
	`<Peers><Peer address="127.0.0.1"/></Peers></Discovery></Domain></CycloneDDS>`

// Domain is a reserved DDS domain.
type Domain struct {
	ID   int
	lock net.PacketConn
}

// Reserve finds a domain that no process on this host is in or has reserved. The
// reservation is a socket on the domain's last port, so it ends with the process.
func Reserve() (*Domain, error) {
	for _, i := range rand.Perm(lastDomain - firstDomain + 1) {
		id := firstDomain + i
		lock, err := listen(id, portsPerDomain-1)
		if err != nil {
			continue
		}
		d := &Domain{ID: id, lock: lock}
		if d.unused() {
			return d, nil
		}
		d.Release()
	}
	return nil, errors.New("no DDS domain is free on 127.0.0.1; is the loopback interface up?")
}

func listen(domain, offset int) (net.PacketConn, error) {
	return net.ListenPacket("udp4", fmt.Sprintf("127.0.0.1:%d", portBase+portsPerDomain*domain+offset))
}

func (d *Domain) unused() bool {
	for offset := range firstParticipantPort + probedPorts {
		probe, err := listen(d.ID, offset)
		if err != nil || probe.Close() != nil {
			return false
		}
	}
	return true
}

// Release ends the reservation.
func (d *Domain) Release() {
	_ = d.lock.Close() // It fails only if already released.
}

// Config returns the settings for a participant in this process.
func (d *Domain) Config() transport.Config {
	return transport.Config{Domain: d.ID, Enclave: "/", Loopback: true, Peers: []string{"127.0.0.1"}}
}

// Environ returns this process's environment with its network and security settings
// replaced by the domain's, for a child that is one of our nodes or uses Cyclone DDS.
func (d *Domain) Environ() []string {
	replaced := []string{
		"ROS_DOMAIN_ID=", "ROS_LOCALHOST_ONLY=", "ROS_AUTOMATIC_DISCOVERY_RANGE=", "ROS_STATIC_PEERS=",
		"ROS_DISCOVERY_SERVER=", "ROS_SUPER_CLIENT=", "ROS_SECURITY_", "FASTRTPS_", "FASTDDS_", "CYCLONEDDS_URI=",
		"DRKF_MIDDLEWARE=", "RMW_IMPLEMENTATION=",
	}
	env := slices.DeleteFunc(os.Environ(), func(entry string) bool {
		return slices.ContainsFunc(replaced, func(prefix string) bool { return strings.HasPrefix(entry, prefix) })
	})
	return append(env, fmt.Sprintf("ROS_DOMAIN_ID=%d", d.ID), "ROS_AUTOMATIC_DISCOVERY_RANGE=LOCALHOST", "ROS_LOCALHOST_ONLY=1",
		"DRKF_MIDDLEWARE=fastdds", "CYCLONEDDS_URI="+cycloneConfig)
}

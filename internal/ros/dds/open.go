package dds

// #include "shim.h"
import "C"

import (
	"errors"
	"sync"

	"github.com/drkf-ros/drkf/internal/ros/transport"
	"github.com/drkf-ros/drkf/internal/ros/wire"
	"github.com/drkf-ros/drkf/internal/sys/netwatch"
)

// Open joins a DDS domain. With cfg.Security it runs secured or fails. It is a transport.Opener.
func Open(cfg transport.Config) (transport.Transport, error) {
	// The watch starts first, so that it misses no address that the participant does.
	var watcher *netwatch.Watcher
	var watchErr error
	if cfg.ReachesOtherHosts() {
		watcher, watchErr = netwatch.Start()
	}
	p, err := openParticipant(cfg)
	if err != nil {
		watcher.Close()
		return nil, err
	}
	return &follower{Transport: wire.New(p), config: cfg, participant: p, watcher: watcher, watchErr: watchErr}, nil
}

// OpenParticipant joins a DDS domain with nothing of ROS on top.
func OpenParticipant(cfg transport.Config) (wire.Participant, error) {
	p, err := openParticipant(cfg)
	if err != nil {
		return nil, err
	}
	return p, nil
}

// follower moves its node to a new participant whenever the host gains an address.
type follower struct {
	*wire.Transport
	config      transport.Config
	participant *participant
	watcher     *netwatch.Watcher // may be nil
	watchErr    error
	following   sync.WaitGroup
}

func (f *follower) Join(node transport.Node) error {
	if err := f.Transport.Join(node); err != nil {
		return err
	}
	if f.watchErr != nil {
		node.Warnf("a network interface that comes up from now on will not be used: %v", f.watchErr)
	}
	f.following.Go(func() {
		for addresses := range f.watcher.Gains() {
			if err := f.move(); err == nil {
				node.Infof("now also on %s", addresses)
			} else if !errors.Is(err, transport.ErrClosed) {
				node.Warnf("cannot use the new address %s until the node is restarted: %v", addresses, err)
			}
		}
	})
	return nil
}

func (f *follower) move() error {
	f.participant.rescanInterfaces()
	next, err := openParticipant(f.config)
	if err != nil {
		return err
	}
	if err := f.Move(next); err != nil {
		return err
	}
	f.participant = next
	return nil
}

func (p *participant) rescanInterfaces() {
	p.mu.Lock()
	defer p.mu.Unlock()
	if p.c != nil {
		C.shim_rescan_interfaces(p.c)
	}
}

func (f *follower) Close() error {
	f.watcher.Close()
	err := f.Transport.Close()
	f.following.Wait()
	return err
}

//go:build cgo

package dds_test

import (
	"context"
	"os"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/drkf-ros/drkf/internal/ros"
	"github.com/drkf-ros/drkf/internal/ros/dds"
	"github.com/drkf-ros/drkf/internal/ros/rosmsg"
	"github.com/drkf-ros/drkf/internal/ros/rostest"
	"github.com/drkf-ros/drkf/internal/ros/transport"
)

func enforced(t *testing.T, domain int, keystore, enclave string) transport.Config {
	t.Helper()
	env := map[string]string{
		"ROS_DOMAIN_ID": strconv.Itoa(domain), "ROS_AUTOMATIC_DISCOVERY_RANGE": "LOCALHOST", "ROS_LOCALHOST_ONLY": "1",
		"ROS_SECURITY_ENABLE": "true", "ROS_SECURITY_STRATEGY": "Enforce", "ROS_SECURITY_KEYSTORE": keystore,
	}
	config, _, err := transport.FromEnvironment(func(key string) string { return env[key] }, enclave)
	if err != nil {
		t.Fatal(err)
	}
	return config
}

func TestOnlyPeersWithCredentialsReadOrSet(t *testing.T) {
	t.Parallel()
	domain := rostest.Domain(t)
	keystore := rostest.Keystore(t, domain.ID, "filter", "operator")
	node := join(t, enforced(t, domain.ID, keystore, "/filter"), "filter")
	publish(t, node.publisher(t, "estimate", &rosmsg.PointStamped{}, ros.Latched(1)), &rosmsg.PointStamped{})

	// The outsiders join first, so they have had longer than the operator needs.
	outsiders := map[string]testNode{
		"no credentials":                  join(t, domain.Config(), "open"),
		"another authority's credentials": join(t, enforced(t, domain.ID, rostest.Keystore(t, domain.ID, "operator"), "/operator"), "foreign"),
	}
	inboxes, remotes := map[string]*rostest.Inbox[rosmsg.PointStamped]{}, map[string]*ros.RemoteParameters{}
	for name, outsider := range outsiders {
		inboxes[name] = rostest.Collect[rosmsg.PointStamped](t, outsider.Node, "estimate", ros.Latched(1))
		remotes[name] = outsider.remote(t, "/filter")
	}

	operator := join(t, enforced(t, domain.ID, keystore, "/operator"), "operator")
	rostest.Collect[rosmsg.PointStamped](t, operator.Node, "estimate", ros.Latched(1)).Wait(t, 1)
	if err := operator.remote(t, "/filter").Set(rostest.Context(t), gain(2)); err != nil {
		t.Fatal(err)
	}

	for name := range outsiders {
		ctx, cancel := context.WithTimeout(t.Context(), time.Second)
		if err := remotes[name].Set(ctx, gain(3)); err == nil {
			t.Errorf("a peer with %s set a parameter", name)
		}
		cancel()
		if len(inboxes[name].Messages()) > 0 {
			t.Errorf("a peer with %s read the estimate", name)
		}
	}
	if got := node.Parameters().Real("gain"); got != 2 {
		t.Errorf("gain is %v, want the operator's 2", got)
	}
	if _, err := node.NewPublisher("forbidden", &rosmsg.PointStamped{}, ros.Reliable(1)); err == nil || !strings.Contains(err.Error(), "permissions") {
		t.Errorf("a topic that the permissions deny gave %v", err)
	}
}

func TestBrokenCredentialsNeverRunOpen(t *testing.T) {
	t.Parallel()
	domain := rostest.Domain(t)
	for name, damaged := range map[string]func(*transport.Security) string{
		"key":         func(s *transport.Security) string { return s.Key },
		"certificate": func(s *transport.Security) string { return s.Certificate },
		"governance":  func(s *transport.Security) string { return s.Governance },
		"permissions": func(s *transport.Security) string { return s.Permissions },
	} {
		t.Run(name, func(t *testing.T) {
			config := enforced(t, domain.ID, rostest.Keystore(t, domain.ID, "filter"), "/filter")
			if err := os.WriteFile(damaged(config.Security), []byte("damaged"), 0o600); err != nil {
				t.Fatal(err)
			}
			wantRefusal(t, config, "enclave /filter")
		})
	}
	t.Run("another domain", func(t *testing.T) {
		wantRefusal(t, enforced(t, domain.ID, rostest.Keystore(t, domain.ID+1, "filter"), "/filter"), "ROS_DOMAIN_ID")
	})
}

// wantRefusal checks that no node starts. Fast DDS refuses some faults only at the first endpoint.
func wantRefusal(t *testing.T, config transport.Config, hint string) {
	t.Helper()
	tr, err := dds.Open(config)
	if err == nil {
		var node *ros.Node
		if node, err = ros.NewNode(tr, ros.Options{Name: "filter", Distro: "jazzy"}); err == nil {
			t.Fatalf("the node started (and closed with %v)", node.Close())
		}
	}
	if !strings.Contains(err.Error(), hint) {
		t.Errorf("the error does not mention %s: %v", hint, err)
	}
}

package isolate

import (
	"slices"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"

	"github.com/drkf-ros/drkf/internal/ros/transport"
)

func reserve(t *testing.T) *Domain {
	t.Helper()
	d, err := Reserve()
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(d.Release)
	return d
}

func TestReservationsDoNotCollide(t *testing.T) {
	var ids []int
	for range 20 {
		id := reserve(t).ID
		if slices.Contains(ids, id) {
			t.Fatalf("domain %d was given out twice", id)
		}
		ids = append(ids, id)
	}
}

func TestADomainWithAParticipantIsInUse(t *testing.T) {
	d := reserve(t)
	participant, err := listen(d.ID, firstParticipantPort+2)
	if err != nil {
		t.Fatal(err)
	}
	if d.unused() {
		t.Error("the participant was missed")
	}
	if err := participant.Close(); err != nil {
		t.Error(err)
	}
}

func TestEnvironOverridesTheUsersNetwork(t *testing.T) {
	t.Setenv("ROS_STATIC_PEERS", "robot.invalid")
	t.Setenv("ROS_LOCALHOST_ONLY", "1")
	t.Setenv("ROS_SECURITY_ENABLE", "true")
	d, env := reserve(t), map[string]string{}
	for _, entry := range d.Environ() {
		name, value, _ := strings.Cut(entry, "=")
		env[name] = value
	}
	got, _, err := transport.FromEnvironment(func(name string) string { return env[name] }, "")
	if diff := cmp.Diff(d.Config(), got); diff != "" || err != nil || got.Multicast || !got.Loopback {
		t.Errorf("a child reads %+v, %v\n%s", got, err, diff)
	}
}

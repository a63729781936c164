package transport_test

import (
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"

	"github.com/drkf-ros/drkf/internal/ros/transport"
)

// read takes the environment as NAME=value words, with ROS_ left off the names.
func read(env, enclave string) (transport.Config, string, error) {
	config, warnings, err := transport.FromEnvironment(func(key string) string {
		for word := range strings.FieldsSeq(env) {
			if name, value, _ := strings.Cut(word, "="); name == strings.TrimPrefix(key, "ROS_") {
				return value
			}
		}
		return ""
	}, enclave)
	return config, strings.Join(warnings, "\n"), err
}

func mentions(text, want string) bool {
	return strings.Contains(text, want) && (text == "") == (want == "")
}

func TestDiscoveryVariables(t *testing.T) {
	const reach = "AUTOMATIC_DISCOVERY_RANGE="
	local := []string{"127.0.0.1"}
	for env, c := range map[string]struct {
		want    transport.Config
		warning string
	}{
		"":                                      {want: transport.Config{Multicast: true}},
		"DOMAIN_ID=232 STATIC_PEERS=a;;b":       {want: transport.Config{Domain: 232, Multicast: true, Peers: []string{"a", "b"}}},
		reach + "LOCALHOST":                     {want: transport.Config{Peers: local}},
		reach + "LOCALHOST STATIC_PEERS=a":      {want: transport.Config{Peers: []string{"a", "127.0.0.1"}}},
		reach + "OFF STATIC_PEERS=a":            {want: transport.Config{Loopback: true, Alone: true}},
		reach + "SYSTEM_DEFAULT STATIC_PEERS=a": {want: transport.Config{Multicast: true}},
		reach + "subnet":                        {transport.Config{Peers: local}, "using LOCALHOST"},
		"LOCALHOST_ONLY=1 STATIC_PEERS=a":       {want: transport.Config{Multicast: true, Loopback: true, Peers: local}},
		reach + "OFF LOCALHOST_ONLY=1":          {want: transport.Config{Loopback: true, Peers: local}},
		"LOCALHOST_ONLY=true":                   {transport.Config{Multicast: true}, "only 1 turns it on"},
	} {
		got, warning, err := read(env, "")
		c.want.Enclave = "/"
		if diff := cmp.Diff(c.want, got); diff != "" || err != nil || !mentions(warning, c.warning) {
			t.Errorf("%s: error %v, warning %q\n%s", env, err, warning, diff)
		}
	}
	for _, id := range []string{"-1", "233", "1.5", "one"} {
		if _, _, err := read("DOMAIN_ID="+id, ""); err == nil {
			t.Errorf("domain %s was taken", id)
		}
	}
}

func TestSecurityVariables(t *testing.T) {
	t.Chdir(t.TempDir())
	for _, name := range strings.Fields("identity_ca.cert.pem cert.pem key.pem permissions_ca.cert.pem governance.p7s permissions.p7s crl.pem") {
		dir := "keys/enclaves/robot/filter"
		if err := os.MkdirAll(dir, 0o700); err != nil {
			t.Fatal(err)
		}
		if err := os.WriteFile(filepath.Join(dir, name), nil, 0o600); err != nil {
			t.Fatal(err)
		}
	}
	const on = "SECURITY_ENABLE=true SECURITY_KEYSTORE=keys "
	const enforce = on + "SECURITY_STRATEGY=Enforce "
	for _, c := range []struct {
		env, enclave     string
		secured          bool
		warning, failure string
	}{
		{env: "SECURITY_KEYSTORE=keys", enclave: "/robot/filter"},
		{env: on, enclave: "/robot/filter", secured: true},
		{env: enforce + "SECURITY_ENCLAVE_OVERRIDE=/robot/filter", enclave: "/other", secured: true},
		{env: on, enclave: "/robot", warning: "running without security"},
		{env: "SECURITY_STRATEGY=Enforce", warning: "ROS_SECURITY_ENABLE is not true"},
		{env: enforce, enclave: "/robot", failure: "has no readable identity_ca.cert.pem, cert.pem"},
		{env: on + "SECURITY_STRATEGY=enforce", failure: "--enclave"},
		{env: enforce + "SECURITY_ENCLAVE_OVERRIDE=/../enclaves/robot/filter", failure: "not an absolute name"},
		{env: "SECURITY_ENABLE=true SECURITY_STRATEGY=Enforce", failure: "ROS_SECURITY_KEYSTORE is not set"},
		{env: on + "SECURITY_STRATEGY=Enforced", failure: "Enforce or Permissive"},
		{env: "SECURITY_ENABLE=1", failure: "true or false"},
	} {
		config, warning, err := read(c.env, c.enclave)
		failure := ""
		if err != nil {
			failure = err.Error()
		}
		s := config.Security
		if (s != nil) != c.secured || !mentions(warning, c.warning) || !mentions(failure, c.failure) {
			t.Errorf("%+v gave %+v, warning %q, error %v", c, s, warning, err)
		}
		if s != nil && (!filepath.IsAbs(s.Key) || s.RevocationList == "" || config.Enclave != "/robot/filter") {
			t.Errorf("%+v gave %+v in enclave %s", c, s, config.Enclave)
		}
	}
}

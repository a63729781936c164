package transport

import (
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"strings"
)

// Security holds the absolute paths of an SROS 2 enclave's files. A participant
// that is given one either runs secured or fails to open.
type Security struct {
	IdentityCA, Certificate, Key           string
	PermissionsCA, Governance, Permissions string
	RevocationList                         string // may be empty
}

// readSecurity follows ROS 2, except that a misspelt switch is an error where ROS 2 would run open.
func (c *Config) readSecurity(getenv func(string) string) (warning string, err error) {
	enable, strategy := getenv("ROS_SECURITY_ENABLE"), getenv("ROS_SECURITY_STRATEGY")
	enforce := strings.EqualFold(strategy, "Enforce")
	switch strings.ToLower(enable) {
	case "true":
	case "", "false", "0":
		if enforce {
			warning = "ROS_SECURITY_STRATEGY is Enforce but ROS_SECURITY_ENABLE is not true; running without security"
		}
		return warning, nil
	default:
		return "", fmt.Errorf("ROS_SECURITY_ENABLE is %q; it takes true or false", enable)
	}
	if !enforce && strategy != "" && !strings.EqualFold(strategy, "Permissive") {
		return "", fmt.Errorf("ROS_SECURITY_STRATEGY is %q; it takes Enforce or Permissive", strategy)
	}
	if override := getenv("ROS_SECURITY_ENCLAVE_OVERRIDE"); override != "" {
		c.Enclave = override
	}
	c.Security, err = findEnclave(getenv("ROS_SECURITY_KEYSTORE"), c.Enclave)
	switch {
	case err == nil:
		return "", nil
	case enforce:
		return "", fmt.Errorf("ROS_SECURITY_STRATEGY is Enforce, and %w", err)
	default:
		return fmt.Sprintf("running without security, since ROS_SECURITY_STRATEGY is not Enforce and %v", err), nil
	}
}

func findEnclave(keystore, enclave string) (*Security, error) {
	if keystore == "" {
		return nil, errors.New("ROS_SECURITY_KEYSTORE is not set; point it at a keystore from `ros2 security create_keystore`")
	}
	if !strings.HasPrefix(enclave, "/") || strings.Contains(enclave, "..") {
		return nil, fmt.Errorf("the enclave %q is not an absolute name such as /robot/filter", enclave)
	}
	dir, err := filepath.Abs(filepath.Join(keystore, "enclaves", enclave))
	if err != nil {
		return nil, fmt.Errorf("the keystore cannot be located: %w", err)
	}
	var unreadable []string
	file := func(name string) string {
		path := filepath.Join(dir, name)
		if _, err := os.ReadFile(path); err != nil {
			unreadable = append(unreadable, name)
		}
		return path
	}
	s := &Security{
		IdentityCA: file("identity_ca.cert.pem"), Certificate: file("cert.pem"), Key: file("key.pem"),
		PermissionsCA: file("permissions_ca.cert.pem"), Governance: file("governance.p7s"), Permissions: file("permissions.p7s"),
	}
	if len(unreadable) > 0 {
		return nil, fmt.Errorf("%s has no readable %s; create enclave %s with `ros2 security create_enclave`, or choose another with --enclave",
			dir, strings.Join(unreadable, ", "), enclave)
	}
	// Lstat, so that a broken link to the list stops the node rather than admitting revoked peers.
	crl := filepath.Join(dir, "crl.pem")
	if _, err := os.Lstat(crl); err == nil {
		s.RevocationList = crl
	}
	return s, nil
}

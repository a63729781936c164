package transport

import (
	"fmt"
	"slices"
	"strconv"
	"strings"
)

// maxDomain is the last domain whose UDP ports fit in 16 bits.
const maxDomain = 232

const localhost = "127.0.0.1"

// Config says how a participant joins the network.
type Config struct {
	Domain  int
	Enclave string

	Multicast bool     // discover by multicast
	Loopback  bool     // use no interface but 127.0.0.1
	Alone     bool     // accept no other participant
	Peers     []string // hosts that are sent announcements by unicast
	Server    bool     // a discovery server is set, which Fast DDS reads for itself

	// Security is nil for a participant that runs open.
	Security *Security

	// Interfaces helps to choose a middleware. The environment has no say in it.
	Interfaces Interfaces
}

// Interfaces names the packages whose message and service types a node uses, such as nav_msgs.
type Interfaces struct{ Messages, Services []string }

// ReachesOtherHosts reports whether the participant looks for peers beyond its own host.
func (c Config) ReachesOtherHosts() bool {
	remote := slices.ContainsFunc(c.Peers, func(peer string) bool { return peer != localhost })
	return !c.Loopback && (c.Multicast || c.Server || remote)
}

// SpeaksDDS reports whether a value of RMW_IMPLEMENTATION means some DDS. Every distro's default does.
func SpeaksDDS(rmw string) bool {
	return rmw == "" || strings.Contains(rmw, "dds") || strings.Contains(rmw, "rtps")
}

// Opener creates a transport.
type Opener func(Config) (Transport, error)

// FromEnvironment reads ROS 2's discovery and security variables through getenv.
// enclave is the one given on the command line, or empty. The warnings are about
// settings that may not do what their author meant.
func FromEnvironment(getenv func(string) string, enclave string) (cfg Config, warnings []string, err error) {
	cfg.Enclave = enclave
	if cfg.Enclave == "" {
		cfg.Enclave = "/"
	}
	if text := strings.TrimSpace(getenv("ROS_DOMAIN_ID")); text != "" {
		cfg.Domain, err = strconv.Atoi(text)
		if err != nil || cfg.Domain < 0 || cfg.Domain > maxDomain {
			return Config{}, nil, fmt.Errorf("ROS_DOMAIN_ID is %q; it takes a whole number from 0 to %d", text, maxDomain)
		}
	}
	warnings = cfg.readDiscovery(getenv)
	cfg.Server = getenv("ROS_DISCOVERY_SERVER") != ""
	warning, err := cfg.readSecurity(getenv)
	if err != nil {
		return Config{}, nil, err
	}
	if warning != "" {
		warnings = append(warnings, warning)
	}
	return cfg, warnings, nil
}

func (c *Config) readDiscovery(getenv func(string) string) (warnings []string) {
	for peer := range strings.SplitSeq(getenv("ROS_STATIC_PEERS"), ";") {
		if peer = strings.TrimSpace(peer); peer != "" {
			c.Peers = append(c.Peers, peer)
		}
	}
	switch reach := getenv("ROS_AUTOMATIC_DISCOVERY_RANGE"); reach {
	case "", "SUBNET":
		c.Multicast = true
	case "SYSTEM_DEFAULT":
		c.Multicast, c.Peers = true, nil
	case "OFF":
		c.Alone, c.Loopback, c.Peers = true, true, nil
	default:
		if reach != "LOCALHOST" {
			warnings = append(warnings, fmt.Sprintf(
				"ROS_AUTOMATIC_DISCOVERY_RANGE is %q, not SUBNET, LOCALHOST, OFF or SYSTEM_DEFAULT; using LOCALHOST", reach))
		}
		c.Peers = append(c.Peers, localhost)
	}
	switch only := getenv("ROS_LOCALHOST_ONLY"); only {
	case "1":
		// Multicast stays as the range left it: Humble's nodes find each other by multicast on loopback.
		c.Alone, c.Loopback, c.Peers = false, true, []string{localhost}
	case "", "0":
	default:
		warnings = append(warnings, fmt.Sprintf("ROS_LOCALHOST_ONLY is %q and has no effect; only 1 turns it on", only))
	}
	return warnings
}

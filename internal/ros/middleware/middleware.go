// Package middleware chooses how a node joins the graph: through the installed ROS 2's rcl, or through Fast DDS alone.
package middleware

import (
	"errors"
	"fmt"
	"os"
	"strings"

	"github.com/drkf-ros/drkf/internal/ros"
	"github.com/drkf-ros/drkf/internal/ros/dds"
	"github.com/drkf-ros/drkf/internal/ros/rcl"
	"github.com/drkf-ros/drkf/internal/ros/transport"
)

// Open opens the middleware that DRKF_MIDDLEWARE asks for. It is a transport.Opener.
func Open(cfg transport.Config) (transport.Transport, error) {
	c, err := choose(os.Getenv, cfg.Interfaces)
	if err != nil {
		return nil, ros.ConfigError{Err: err}
	}
	if c.canFallBack {
		c.notRCL = c.install.Load()
	}
	open := dds.Open
	if c.install != nil && c.notRCL == nil {
		open = c.install.Open
	}
	t, err := open(cfg)
	if err != nil {
		return nil, err
	}
	return chosen{t, c}, nil
}

type choice struct {
	install *rcl.Install // nil for Fast DDS
	notRCL  error        // why auto passed over a sourced distro
	warning string
	// canFallBack says that Fast DDS will do if rcl turns out not to load.
	canFallBack bool
}

func choose(getenv func(string) string, needs transport.Interfaces) (choice, error) {
	asked, rmw := strings.ToLower(strings.TrimSpace(getenv("DRKF_MIDDLEWARE"))), getenv("RMW_IMPLEMENTATION")
	switch asked {
	case "fastdds":
		if transport.SpeaksDDS(rmw) {
			return choice{}, nil
		}
		return choice{warning: fmt.Sprintf("RMW_IMPLEMENTATION is %s, but DRKF_MIDDLEWARE is fastdds; only nodes on DDS will see this one", rmw)}, nil
	case "", "auto", "rcl":
	default:
		return choice{}, fmt.Errorf("DRKF_MIDDLEWARE is %q; it takes auto, rcl or fastdds", getenv("DRKF_MIDDLEWARE"))
	}

	install, err := rcl.Find(getenv("AMENT_PREFIX_PATH"), rmw)
	if err == nil {
		err = install.Lacks(needs.Messages)
	}
	if asked != "rcl" && transport.SpeaksDDS(rmw) {
		return either(install, err, needs), nil
	}
	if errors.Is(err, rcl.ErrNotSourced) {
		err = fmt.Errorf("%w; source its setup.bash", err)
	}
	switch {
	case err == nil:
		return choice{install: install}, nil
	case asked == "rcl":
		return choice{}, fmt.Errorf("DRKF_MIDDLEWARE is rcl, but %w", err)
	default:
		return choice{}, fmt.Errorf("nodes on %s can be reached only through rcl, but %w", rmw, err)
	}
}

// either chooses where Fast DDS would do too. notRCL is what is already known against rcl.
func either(install *rcl.Install, notRCL error, needs transport.Interfaces) choice {
	// Fast DDS needs no type supports, so it also offers the services that rcl would have to leave out.
	if notRCL == nil {
		notRCL = install.Lacks(needs.Services)
	}
	switch {
	case notRCL == nil:
		return choice{install: install, canFallBack: true}
	case errors.Is(notRCL, rcl.ErrNotSourced):
		return choice{}
	default:
		return choice{notRCL: notRCL}
	}
}

// chosen adds the reasons for the choice to the node's log.
type chosen struct {
	transport.Transport
	choice
}

func (c chosen) String() string {
	if c.notRCL != nil {
		return fmt.Sprintf("%s (not rcl, since %v)", c.Transport, c.notRCL)
	}
	return c.Transport.String()
}

func (c chosen) Join(node transport.Node) error {
	if c.warning != "" {
		node.Warnf("%s", c.warning)
	}
	return c.Transport.Join(node)
}

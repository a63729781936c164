package ros

import (
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"os/signal"
	"slices"
	"syscall"

	"github.com/drkf-ros/drkf/internal/ros/rosparam"
	"github.com/drkf-ros/drkf/internal/ros/transport"
	"github.com/drkf-ros/drkf/internal/sys/thrift"
)

// Exit statuses.
const (
	exitDone = iota
	exitFailed
	exitUsage
)

const argumentHelp = `ROS arguments, after --ros-args:
  --params-file FILE     read parameters from a file; may be repeated
  -p NAME:=VALUE         set one parameter
  -r FROM:=TO            remap a topic or service; __node and __ns rename the node
  --log-level LEVEL      debug, info, warn, error or fatal
  -e, --enclave NAME     the SROS 2 enclave

Other arguments:
  -h, --help             print this text
  --version              print the version
`

// Program is the start-up that the nodes' main functions share.
type Program struct {
	// Name is that of the executable, and of the node before remapping.
	Name    string
	Version string
	// Help says what the node does, with examples. The list of arguments is added to it.
	Help string
	Open transport.Opener
	// Configure reads the parameters of the node with the given full name, before
	// the node joins the network. rosparam.Table.Load is such a function.
	Configure func(sources []rosparam.Source, node string) (set *rosparam.Set, warnings []string, err error)
	// Interfaces, if set, names the packages of the types that Run will use, besides those that every node does.
	Interfaces func(*rosparam.Set) transport.Interfaces
	// Run is the node's owner. It returns when ctx ends, or when the node's work is done.
	Run func(ctx context.Context, node *Node) error
}

// ConfigError marks an error from Program.Run that the user's configuration caused.
type ConfigError struct{ Err error }

func (e ConfigError) Error() string { return e.Err.Error() }
func (e ConfigError) Unwrap() error { return e.Err }

// Process is what a Program takes from the operating system.
type Process struct {
	Args           []string // without the program's name
	Getenv         func(string) string
	Stdout, Stderr io.Writer
	KernelTimers   bool // as in Options
}

// Main runs the program in this process until SIGINT or SIGTERM, and returns its exit status.
//
// Signals stay caught to the end, because a node under `ros2 launch` gets one
// SIGINT from the terminal and another from launch.
func (p Program) Main() int {
	thrift.Apply()
	ctx, stop := context.WithCancel(context.Background())
	defer stop()
	signals := make(chan os.Signal, 1)
	signal.Notify(signals, os.Interrupt, syscall.SIGTERM)
	go func() {
		<-signals
		stop()
	}()
	return p.Execute(ctx, Process{Args: os.Args[1:], Getenv: os.Getenv, Stdout: os.Stdout, Stderr: os.Stderr, KernelTimers: true})
}

// Execute runs the program until ctx ends. It returns 0 when done, 1 after a
// failure, and 2 for bad usage or configuration.
func (p Program) Execute(ctx context.Context, proc Process) int {
	args, err := ParseArgs(proc.Args)
	switch {
	case slices.Contains(proc.Args, "--help") || slices.Contains(proc.Args, "-h"):
		fmt.Fprintf(proc.Stdout, "Usage: %s [--ros-args ARGUMENT...]\n\n%s\n\n%s", p.Name, p.Help, argumentHelp)
		return exitDone
	case slices.Contains(args.Own, "--version"):
		fmt.Fprintln(proc.Stdout, p.Name, p.Version)
		return exitDone
	case len(args.Own) > 0:
		err = fmt.Errorf("unexpected argument %q; ROS arguments go after --ros-args, as in --ros-args --params-file robot.yaml", args.Own[0])
	}
	var node *Node
	if err != nil {
		err = ConfigError{err}
	} else {
		node, err = p.start(args, proc)
	}
	if err != nil {
		fmt.Fprintf(proc.Stderr, "%s: %v\n", p.Name, err)
		return exitStatus(err)
	}

	if err = p.Run(ctx, node); ctx.Err() != nil && errors.Is(err, ctx.Err()) {
		err = nil
	}
	if err != nil {
		node.log.Fatalf("%v", err)
	}
	if closeErr := node.Close(); closeErr != nil {
		fmt.Fprintf(proc.Stderr, "%s: %v\n", p.Name, closeErr)
		err = errors.Join(err, closeErr)
	}
	return exitStatus(err)
}

func (p Program) start(args Args, proc Process) (*Node, error) {
	config, networkWarnings, err := transport.FromEnvironment(proc.Getenv, args.Enclave)
	if err != nil {
		return nil, ConfigError{err}
	}
	set, parameterWarnings, err := p.Configure(args.Parameters, args.NodeName(p.Name).String())
	warnings := slices.Concat(args.Warnings, networkWarnings, parameterWarnings)
	if err != nil {
		// A warning about a mistyped key often explains the error.
		for _, warning := range warnings {
			fmt.Fprintf(proc.Stderr, "%s: warning: %s\n", p.Name, warning)
		}
		return nil, ConfigError{err}
	}
	if p.Interfaces != nil {
		config.Interfaces = p.Interfaces(set)
	}
	config.Interfaces.Messages = append(config.Interfaces.Messages, "rcl_interfaces", "rosgraph_msgs")
	t, err := p.Open(config)
	if err != nil {
		return nil, err
	}
	node, err := NewNode(t, Options{
		Name: p.Name, Args: args, Distro: proc.Getenv("ROS_DISTRO"), Parameters: set, Console: proc.Stderr, KernelTimers: proc.KernelTimers, LogMiddleware: true,
	})
	if err != nil {
		return nil, err
	}
	for _, warning := range warnings {
		node.log.Warnf("%s", warning)
	}
	switch rmw := proc.Getenv("RMW_IMPLEMENTATION"); {
	case config.Security == nil:
	case transport.SpeaksDDS(rmw):
		node.log.Infof("running secured, in enclave %s", config.Enclave)
	default:
		node.log.Warnf("enclave %s was found, but whether %s secures the traffic depends on its version and its own configuration", config.Enclave, rmw)
	}
	return node, nil
}

func exitStatus(err error) int {
	switch {
	case err == nil:
		return exitDone
	case errors.As(err, new(ConfigError)):
		return exitUsage
	default:
		return exitFailed
	}
}

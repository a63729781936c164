// Package cli is the drkf command. Each subcommand has a file of its own.
//
// Results go to standard output and everything else to standard error.
// The exit status is 0 when done, 1 on failure, and 2 for bad usage or configuration.
package cli

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"syscall"

	"github.com/spf13/cobra"

	"github.com/drkf-ros/drkf/internal/recording/replay"
	"github.com/drkf-ros/drkf/internal/sys/cleanup"
	"github.com/drkf-ros/drkf/internal/sys/version"
)

func newRoot() *cobra.Command {
	root := &cobra.Command{
		Use:   "drkf",
		Short: "Design, replay and tune a distributionally robust Kalman filter",
		Long: "drkf works offline on the parameter file that drkf_node runs with.\n\n" +
			"Exit status: 0 done, 1 failed, 2 bad usage or configuration.",
		Example: "  drkf design robot.yaml\n" +
			"  drkf replay robot.yaml my_bag -o estimates.csv",
		Version:       version.String(),
		SilenceUsage:  true,
		SilenceErrors: true,
	}
	root.AddCommand(
		analyzeCommand(),
		designCommand(),
		experimentCommand(),
		initCommand(),
		replayCommand(),
		sdpCommand(),
		tuneCommand(),
	)
	return root
}

// Run runs the command line args and returns the exit status.
func Run(ctx context.Context, args []string, stdout, stderr io.Writer) int {
	root := newRoot()
	root.SetArgs(append([]string{}, args...))
	root.SetOut(stdout)
	root.SetErr(stderr)
	// An error before a subcommand starts is cobra's, about the arguments.
	started := false
	for _, command := range root.Commands() {
		if run := command.RunE; run != nil {
			command.RunE = func(cmd *cobra.Command, args []string) error {
				started = true
				if err := checkOutputs(cmd, args); err != nil {
					return err
				}
				return run(cmd, args)
			}
		}
	}
	command, err := root.ExecuteContextC(keepingWarnings(ctx))
	if err == nil {
		return 0
	}
	if errors.Is(err, syscall.EPIPE) { // The reader has had enough, as head does.
		return cleanup.Status(syscall.SIGPIPE)
	}
	if errors.Is(err, context.Canceled) {
		err = errors.New("interrupted")
	}
	fmt.Fprintf(stderr, "drkf: %v\n", err)
	if !started {
		fmt.Fprintf(stderr, "Usage: %s\nSee '%s --help'.\n", command.UseLine(), command.CommandPath())
	}
	if !started || errors.As(err, new(usageError)) || errors.As(err, new(replay.SetupError)) {
		return 2
	}
	return 1
}

// usageError marks bad usage or configuration.
type usageError struct{ error }

func (e usageError) Unwrap() error { return e.error }

func usagef(format string, args ...any) error { return usageError{fmt.Errorf(format, args...)} }

func printJSON(cmd *cobra.Command, result any) error {
	return json.NewEncoder(cmd.OutOrStdout()).Encode(result)
}

// choices completes a flag from a fixed list.
func choices(cmd *cobra.Command, flag string, values ...string) {
	// This fails only for a flag that does not exist, which the tests would show.
	cobra.CheckErr(cmd.RegisterFlagCompletionFunc(flag, cobra.FixedCompletions(values, cobra.ShellCompDirectiveNoFileComp)))
}

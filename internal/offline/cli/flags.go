package cli

import (
	"context"
	"errors"
	"strings"

	"github.com/spf13/cobra"

	"github.com/drkf-ros/drkf/internal/estimate/config"
	"github.com/drkf-ros/drkf/internal/estimate/fusion"
	"github.com/drkf-ros/drkf/internal/paramfile"
	"github.com/drkf-ros/drkf/internal/recording/csvlog"
	"github.com/drkf-ros/drkf/internal/recording/replay"
	"github.com/drkf-ros/drkf/pkg/sdp"
)

// configFlags are those of every command that reads a parameter file.
type configFlags struct {
	overrides []string
	node      string
	json      bool
}

func (f *configFlags) add(cmd *cobra.Command) {
	cmd.Flags().StringArrayVarP(&f.overrides, "param", "p", nil, "override a parameter, as `name:=value`; may be repeated")
	cmd.Flags().StringVar(&f.node, "node", "", "the `NAME` of the node to read, in a file with several")
	cmd.Flags().BoolVar(&f.json, "json", false, "print the result as JSON")
}

func (f *configFlags) load(cmd *cobra.Command, path string) (*paramfile.Loaded, error) {
	loaded, err := paramfile.ForCommand(path, f.node, f.overrides)
	if err != nil {
		return nil, usageError{err}
	}
	for _, warning := range loaded.Warnings {
		warn(cmd, warning)
	}
	return loaded, nil
}

// solveDesign solves a configuration. One that cannot be solved is a bad configuration.
func solveDesign(ctx context.Context, cfg *config.Config, method sdp.Method) (*fusion.Design, error) {
	design, err := fusion.NewDesign(ctx, cfg, method, nil)
	if err != nil && !errors.Is(err, context.Canceled) {
		return nil, usageError{err}
	}
	return design, err
}

// recordingFlags are those of the commands that read a recording.
type recordingFlags struct {
	inputs []string
	truth  truthFlags
	format csvlog.Format
}

func (f *recordingFlags) add(cmd *cobra.Command) {
	cmd.Flags().StringArrayVar(&f.inputs, "input", nil, "read a sensor, or control, from a log, as `SENSOR=FILE.csv`; may be repeated")
	f.truth.add(cmd)
	f.format.AddFlags(cmd.Flags())
}

// open returns the recording named by the flags and by bag, which holds one path or none. The truth may be nil.
func (f *recordingFlags) open(cmd *cobra.Command, loaded *paramfile.Loaded, bag []string) (*replay.Recording, *replay.Truth, error) {
	if err := f.format.Validate(); err != nil {
		return nil, nil, usageError{err}
	}
	r := &replay.Recording{Logs: map[string]string{}, Format: f.format, Node: loaded.Node, Warn: func(m string) { warn(cmd, m) }}
	for _, input := range f.inputs {
		name, path, ok := strings.Cut(input, "=")
		if sensors := loaded.Config.Sensors; !ok && len(sensors) == 1 {
			name, path = sensors[0].Name, input
		} else if !ok || path == "" {
			return nil, nil, usagef("--input %s: give it as SENSOR=FILE.csv", input)
		}
		if _, repeated := r.Logs[name]; repeated {
			return nil, nil, usagef("--input names %s twice", name)
		}
		r.Logs[name] = path
	}
	switch {
	case len(bag) > 0 && strings.HasSuffix(strings.ToLower(bag[0]), ".csv"):
		return nil, nil, usagef("%s is not a bag; give a log as --input %s=%[1]s", bag[0], loaded.Config.Sensors[0].Name)
	case len(bag) > 0:
		r.Bag = bag[0]
	case len(r.Logs) == 0:
		return nil, nil, usagef("there is nothing to read: give a bag, or --input %s=FILE.csv", loaded.Config.Sensors[0].Name)
	}
	truth, err := f.truth.read(cmd, loaded.Config, r)
	return r, truth, err
}

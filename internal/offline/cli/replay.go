package cli

import (
	"bufio"
	"cmp"
	"fmt"
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"github.com/drkf-ros/drkf/internal/estimate/config"
	"github.com/drkf-ros/drkf/internal/estimate/findings"
	"github.com/drkf-ros/drkf/internal/estimate/fusion"
	"github.com/drkf-ros/drkf/internal/recording/replay"
	"github.com/drkf-ros/drkf/pkg/sdp"
)

type replayOptions struct {
	config         configFlags
	recording      recordingFlags
	report         reportFlag
	output, format string
}

func replayCommand() *cobra.Command {
	var o replayOptions
	cmd := &cobra.Command{
		Use:   "replay CONFIG [BAG]",
		Short: "Filter a bag or CSV logs",
		Long: "Replay runs a recording through the node's own engine, and prints each estimate as CSV:\n" +
			"the stamp in seconds, the states, and their variances. With --json it prints a summary instead.",
		Example: "  drkf replay robot.yaml my_bag > estimates.csv\n" +
			"  drkf replay robot.yaml my_bag -o filtered.mcap --report replay.html\n" +
			"  drkf replay robot.yaml --input uwb=fixes.csv --truth truth.csv --json",
		Args: cobra.RangeArgs(1, 2),
		RunE: o.run,
	}
	o.config.add(cmd)
	o.recording.add(cmd)
	o.report.add(cmd)
	cmd.Flags().StringVarP(&o.output, "output", "o", "", "write the estimates to `OUT`: .csv, .tum, .mcap, .db3, or a new folder for a sqlite3 bag")
	cmd.Flags().StringVar(&o.format, "format", "", "csv, tum, mcap or sqlite3, whatever the output is called")
	choices(cmd, "format", replay.Formats...)
	return cmd
}

func (o *replayOptions) run(cmd *cobra.Command, args []string) error {
	if o.format != "" && !slices.Contains(replay.Formats, o.format) {
		return usagef("--format is %q; it takes %s", o.format, strings.Join(replay.Formats, ", "))
	}
	loaded, err := o.config.load(cmd, args[0])
	if err != nil {
		return err
	}
	design, err := solveDesign(cmd.Context(), loaded.Config, sdp.Auto)
	if err != nil {
		return err
	}
	recording, truth, err := o.recording.open(cmd, loaded, args[1:])
	if err != nil {
		return err
	}
	if err := o.report.open(); err != nil {
		return err
	}
	defer o.report.abort()
	writer, err := o.writer(cmd, recording, loaded.Config)
	if err != nil {
		return err
	}
	defer writer.Abort()

	summary, err := o.report.replay(cmd.Context(), design, recording, truth, firstNotices(cmd), writer)
	if err != nil {
		return err
	}
	if err := writer.Commit(); err != nil {
		return err
	}
	if err := o.report.writeReplay(cmd.Context(), args[0], loaded.Set, recording, truth, summary); err != nil {
		return err
	}
	warnOfFindings(cmd, summary.Findings)
	if o.config.json {
		return printJSON(cmd, summary)
	}
	fmt.Fprintln(cmd.ErrOrStderr(), summary)
	return nil
}

// writer returns the destination of the estimates.
func (o *replayOptions) writer(cmd *cobra.Command, recording *replay.Recording, cfg *config.Config) (replay.Writer, error) {
	format := o.format
	if o.output != "" && o.output != "-" {
		if format == "" {
			var err error
			if format, err = replay.FormatOf(o.output); err != nil {
				return nil, usageError{err}
			}
		}
		return recording.Create(o.output, format, cfg)
	}
	w := streamWriter{out: bufio.NewWriter(cmd.OutOrStdout())}
	if o.config.json {
		return w, nil
	}
	var err error
	w.line, err = replay.Lines(cmp.Or(format, "csv"), cfg)
	return w, err
}

// streamWriter prints estimates, or nothing where it has no line writer.
type streamWriter struct {
	out  *bufio.Writer
	line replay.LineWriter
}

func (w streamWriter) Write(e *fusion.Estimate) error {
	if w.line == nil {
		return nil
	}
	return w.line(w.out, e)
}

func (w streamWriter) Commit() error { return w.out.Flush() }

// Abort ends the output on a whole line. The failure that led here is the one to report.
func (w streamWriter) Abort() { _ = w.out.Flush() }

// warnOfFindings prints those whose cause has had no warning yet.
func warnOfFindings(cmd *cobra.Command, all []findings.Finding) {
	for _, f := range all {
		if !f.Announced {
			fmt.Fprintf(cmd.ErrOrStderr(), "warning: %s\n", f)
		}
	}
}

// maxEvents bounds the warnings about the whole filter.
const maxEvents = 20

// firstNotices warns of the first fault of each kind for each sensor. The summary counts the rest.
func firstNotices(cmd *cobra.Command) func(fusion.Notice) {
	seen, events := map[fusion.Notice]bool{}, 0
	return func(n fusion.Notice) {
		if n.Routine() {
			return
		}
		key, isEvent := n, n.Sensor == fusion.NoSensor
		if !isEvent {
			key.Text = ""
		}
		if seen[key] || (isEvent && events == maxEvents) {
			return
		}
		if seen[key] = true; isEvent {
			events++
		}
		warn(cmd, n.Text)
	}
}

package cli

import (
	"fmt"
	"os"
	"runtime/debug"
	"slices"

	"github.com/spf13/cobra"

	"github.com/drkf-ros/drkf/internal/offline/report"
	"github.com/drkf-ros/drkf/internal/offline/tune"
	"github.com/drkf-ros/drkf/internal/paramfile"
	"github.com/drkf-ros/drkf/internal/recording/replay"
	"github.com/drkf-ros/drkf/internal/sys/atomicfile"
	"github.com/drkf-ros/drkf/pkg/sdp"
)

type tuneOptions struct {
	config    configFlags
	recording recordingFlags
	report    reportFlag
	output    string
	maxSteps  int
}

func tuneCommand() *cobra.Command {
	var o tuneOptions
	cmd := &cobra.Command{
		Use:   "tune CONFIG [BAG] -o TUNED.yaml",
		Short: "Fit the noise, the sensors' lasting errors and the covariance to a recording",
		Long: "Tune fits the noise to a recording, and writes your file back with only those values changed. With noise: auto\n" +
			"it fits the sensors' lasting errors and biases; without, it chooses radii and outlier rules. With --truth it also\n" +
			"calibrates the published covariance. If nothing beats your file on held-out data, it writes an unchanged copy.",
		Example: "  drkf tune robot.yaml my_bag -o tuned.yaml --report tuning.html\n" +
			"  drkf tune robot.yaml --input uwb=fixes.csv --truth truth.csv -o tuned.yaml",
		Args: cobra.RangeArgs(1, 2),
		RunE: o.run,
	}
	cmd.Annotations = map[string]string{editsConfig: "yes"}
	o.config.add(cmd)
	o.recording.add(cmd)
	o.report.add(cmd)
	cmd.Flags().StringVarP(&o.output, "output", "o", "", "write the tuned parameter file to `TUNED.yaml`, which may be CONFIG itself")
	cmd.Flags().IntVar(&o.maxSteps, "max-steps", 0, "use at most `N` of the recording's stamps (default: up to 20000, by the model's size)")
	return cmd
}

func (o *tuneOptions) check(config string) error {
	switch {
	case o.output == "" || o.output == "-":
		return usagef("give -o TUNED.yaml, the file to write")
	case o.maxSteps != 0 && o.maxSteps < tune.LeastSteps:
		return usagef("--max-steps is %d; tuning needs at least %d", o.maxSteps, tune.LeastSteps)
	case !rereadable(config):
		return usagef("%s is a pipe or a device; tune needs a file, which it writes back with new values", config)
	}
	return nil
}

func (o *tuneOptions) run(cmd *cobra.Command, args []string) error {
	if err := o.check(args[0]); err != nil {
		return err
	}
	loaded, err := o.config.load(cmd, args[0])
	if err != nil {
		return err
	}
	original, err := os.ReadFile(args[0])
	if err != nil {
		return err
	}
	if _, err := solveDesign(cmd.Context(), loaded.Config, sdp.Auto); err != nil {
		return err
	}
	recording, truth, err := o.recording.open(cmd, loaded, args[1:])
	if err != nil {
		return err
	}
	if o.report.path != "" && !rereadable(sources(recording)...) {
		return usagef("tune --report reads the recording twice, so it cannot come from a pipe")
	}
	if err := o.report.open(); err != nil {
		return err
	}
	defer o.report.abort()
	// A path that cannot be written is refused before the work, not after it.
	file, err := atomicfile.Create(o.output)
	if err != nil {
		return err
	}
	defer file.Abort()

	result, err := o.tune(cmd, loaded, recording, truth)
	if err != nil {
		return err
	}
	if err := writeTuned(file, args[0], original, loaded, result); err != nil {
		return err
	}
	if err := o.writeReport(cmd, args[0], loaded, recording, truth, result); err != nil {
		return fmt.Errorf("%s is written, but not the report: %w", o.output, err)
	}
	if o.config.json {
		return printJSON(cmd, result)
	}
	_, err = fmt.Fprintf(cmd.OutOrStdout(), "%v\nWrote %s.\n", result, o.output)
	return err
}

func (o *tuneOptions) tune(cmd *cobra.Command, loaded *paramfile.Loaded, recording *replay.Recording, truth *replay.Truth) (*tune.Result, error) {
	// Tuning holds much and makes little garbage, so collecting sooner costs next to nothing and saves a third of the memory.
	const heapSlack = 25
	if os.Getenv("GOGC") == "" {
		defer debug.SetGCPercent(debug.SetGCPercent(heapSlack))
	}
	progress := newProgress(cmd.ErrOrStderr())
	defer progress.close()
	result, err := tune.Run(cmd.Context(), tune.Options{
		Set: loaded.Set, Source: recording, Truth: truth, MaxSteps: o.maxSteps,
		Warn: recording.Warn, Notify: firstNotices(cmd), Progress: progress.show,
	})
	if err == nil && o.config.json && (!result.Improved || !result.Consistent) {
		progress.close()
		warn(cmd, result.Verdict())
	}
	return result, err
}

// writeTuned puts the overrides into the file too, so that it stands alone.
func writeTuned(file *atomicfile.File, path string, text []byte, loaded *paramfile.Loaded, result *tune.Result) (err error) {
	if changes := slices.Concat(loaded.Overrides, result.Changes); len(changes) > 0 {
		if text, err = paramfile.Rewrite(path, text, loaded.Node, changes); err != nil {
			return fmt.Errorf("%w\nSet these by hand. %v", err, result)
		}
	}
	if _, err := file.Write(text); err != nil {
		return err
	}
	return file.Commit()
}

// writeReport replays the whole recording with the tuned parameters.
func (o *tuneOptions) writeReport(
	cmd *cobra.Command, config string, loaded *paramfile.Loaded, recording *replay.Recording, truth *replay.Truth, result *tune.Result,
) error {
	if o.report.path == "" {
		return nil
	}
	tuned, err := loaded.Set.Edited(result.Changes...)
	if err != nil {
		return err
	}
	design, err := solveDesign(cmd.Context(), paramfile.ConfigOf(tuned), sdp.Auto)
	if err != nil {
		return err
	}
	summary, err := o.report.replay(cmd.Context(), design, recording.Quiet(), truth, nil, streamWriter{})
	if err != nil {
		return err
	}
	contents := &report.Contents{Config: config, Inputs: sources(recording), Summary: summary, Survey: &result.Survey, Tuning: result, Start: loaded.Set}
	if len(result.Profiles) == 0 {
		contents.Survey, contents.NoSurvey = nil, "With noise: auto the radii follow the data, so tuning does not search for them."
	}
	return o.report.write(contents)
}

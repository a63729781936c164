package cli

import (
	"context"
	"errors"
	"io"
	"slices"
	"strconv"
	"strings"

	"github.com/spf13/cobra"

	"github.com/drkf-ros/drkf/internal/estimate/config"
	"github.com/drkf-ros/drkf/internal/estimate/sensor"
	"github.com/drkf-ros/drkf/internal/offline/analysis"
	"github.com/drkf-ros/drkf/internal/ros/rosparam"
)

const processErrorFlag, sensorErrorFlag = "process-mean-error", "sensor-mean-error"

type analyzeOptions struct {
	configFlags
	rate         float64
	processError string
	sensorErrors []string
}

func analyzeCommand() *cobra.Command {
	var o analyzeOptions
	cmd := &cobra.Command{
		Use:   "analyze CONFIG",
		Short: "State the paper's guarantees for a parameter file",
		Long: "Analyze reports observability, the bounds on the covariance, stability and bias, the rate of convergence\n" +
			"and the price of robustness, for any model but rigid_body, and any sensor but one of ranges.",
		Example: "  drkf analyze robot.yaml\n" +
			"  drkf analyze robot.yaml --rate 0.9 --json\n" +
			"  drkf analyze robot.yaml --sensor-mean-error uwb=0.1,0 --process-mean-error 0,0,0.05,0",
		Args: cobra.ExactArgs(1),
		RunE: func(cmd *cobra.Command, args []string) error { return o.run(cmd, args[0]) },
	}
	o.add(cmd)
	cmd.Flags().Float64Var(&o.rate, "rate", 0, "find the largest radii whose contraction bound, for as many steps as there are states, is at most `RHO`")
	cmd.Flags().StringVar(&o.processError, processErrorFlag, "", "find the bias if the true process noise mean exceeds model.process_noise_mean by these `VALUES`")
	cmd.Flags().StringArrayVar(&o.sensorErrors, sensorErrorFlag, nil, "the same for a sensor's mean, as `SENSOR=VALUES`; may be repeated")
	return cmd
}

func (o *analyzeOptions) run(cmd *cobra.Command, path string) error {
	if cmd.Flags().Changed("rate") && !(o.rate > 0 && o.rate < 1) {
		return usagef("--rate is %g; it must lie between 0 and 1", o.rate)
	}
	loaded, err := o.load(cmd, path)
	if err != nil {
		return err
	}
	options, err := o.questions(loaded.Config)
	if err != nil {
		return err
	}
	report, err := analysis.Analyze(cmd.Context(), loaded.Config, options)
	switch {
	case errors.Is(err, context.Canceled):
		return err
	case err != nil:
		return usagef("%s: %w", path, err)
	case o.json:
		return printJSON(cmd, report)
	}
	_, err = io.WriteString(cmd.OutOrStdout(), report.Describe())
	return err
}

func (o *analyzeOptions) questions(cfg *config.Config) (options analysis.Options, err error) {
	options.Rate = o.rate
	if o.processError != "" {
		if options.ProcessMeanError, err = parseMeanError(processErrorFlag, o.processError, len(cfg.Model.States)); err != nil {
			return options, err
		}
	}
	var names []string
	for i := range cfg.Sensors {
		names = append(names, cfg.Sensors[i].Name)
	}
	if o.sensorErrors != nil {
		options.SensorMeanErrors = make([][]float64, len(names))
	}
	for _, given := range o.sensorErrors {
		name, values, named := strings.Cut(given, "=")
		if !named && len(names) == 1 {
			name, values = names[0], given
		}
		i := slices.Index(names, name)
		if i < 0 || options.SensorMeanErrors[i] != nil {
			return options, usagef("--%s %s: give it as SENSOR=VALUES, at most once for each of %s", sensorErrorFlag, given, rosparam.List(names))
		}
		if options.SensorMeanErrors[i], err = parseMeanError(sensorErrorFlag, values, cfg.Sensors[i].Rows()); err != nil {
			return options, err
		}
	}
	return options, nil
}

// parseMeanError reads count numbers with commas between them, or one for all.
func parseMeanError(flag, text string, count int) ([]float64, error) {
	var values []float64
	for item := range strings.SplitSeq(strings.Trim(text, "[] "), ",") {
		value, err := strconv.ParseFloat(strings.TrimSpace(item), 64)
		if err != nil || !sensor.Usable(value) {
			return nil, usagef("--%s: %q is not a finite number", flag, item)
		}
		values = append(values, value)
	}
	if len(values) != 1 && len(values) != count {
		return nil, usagef("--%s has %d values; it needs %d, or one for all", flag, len(values), count)
	}
	return slices.Repeat(values, count/len(values)), nil
}

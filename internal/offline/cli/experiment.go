package cli

import (
	"fmt"
	"os"
	"path/filepath"
	"strings"

	"github.com/spf13/cobra"

	"github.com/drkf-ros/drkf/internal/offline/experiment"
)

// A standard error needs two runs. The most is 50 times the paper's, and bounds the memory.
const leastRuns, mostRuns = 2, 10000

type experimentOptions struct {
	lab    experiment.Lab
	output string
}

func experimentCommand() *cobra.Command {
	var o experimentOptions
	cmd := &cobra.Command{
		Use:   "experiment NAME -o DIR",
		Short: "Rerun the paper's experiments",
		Long: "Experiment reruns one experiment of the paper, writes NAME.png and NAME.csv in DIR, and prints\n" +
			"the main figures. Apart from timings, they depend only on the seed and the run counts.\n\n" + experimentList(),
		Example: "  drkf experiment all -o results\n" +
			"  drkf experiment regret -o results --seed 7 --runs 100",
		Args: func(_ *cobra.Command, args []string) error {
			if len(args) != 1 {
				return fmt.Errorf("give one NAME, not %d\n%s", len(args), experimentList())
			}
			return nil
		},
		RunE: func(cmd *cobra.Command, args []string) error { return o.run(cmd, args[0]) },
	}
	for _, e := range experiment.All() {
		cmd.ValidArgs = append(cmd.ValidArgs, cobra.CompletionWithDesc(e.Name, e.About))
	}
	cmd.ValidArgs = append(cmd.ValidArgs, "all")
	cmd.Flags().StringVarP(&o.output, "output", "o", "", "write the files in `DIR`, which is made if need be")
	cmd.Flags().Uint64Var(&o.lab.Seed, "seed", experiment.DefaultSeed, "draw the nominals and the noise from seed `N`")
	cmd.Flags().IntVar(&o.lab.Runs, "runs", 0, "average over `N` runs (default: the paper's count for each experiment)")
	cmd.Flags().IntVar(&o.lab.TuningRuns, "tuning-runs", experiment.TuningRuns, "choose the radii for trajectories and effort over `N` runs")
	return cmd
}

func experimentList() string {
	list := "NAME is one of:"
	for _, e := range experiment.All() {
		if list += fmt.Sprintf("\n  %-15s %s", e.Name, e.About); e.Runs > 0 {
			list += fmt.Sprintf(" (%d runs)", e.Runs)
		}
	}
	return list + fmt.Sprintf("\n  %-15s every one of these", "all")
}

func chooseExperiments(name string) (chosen []experiment.Experiment, err error) {
	for _, e := range experiment.All() {
		if strings.EqualFold(name, "all") || strings.EqualFold(strings.ReplaceAll(name, "_", "-"), e.Name) {
			chosen = append(chosen, e)
		}
	}
	if chosen == nil {
		return nil, usagef("there is no experiment %q\n%s", name, experimentList())
	}
	return chosen, nil
}

// prepare checks the flags, and makes the folder before any time is spent.
func (o *experimentOptions) prepare(cmd *cobra.Command) error {
	for _, count := range []struct {
		flag string
		runs int
	}{{"runs", o.lab.Runs}, {"tuning-runs", o.lab.TuningRuns}} {
		if cmd.Flags().Changed(count.flag) && (count.runs < leastRuns || count.runs > mostRuns) {
			return usagef("--%s is %d; it must be from %d to %d", count.flag, count.runs, leastRuns, mostRuns)
		}
	}
	if o.output == "" {
		return usagef("give -o DIR, the folder for the plots and CSV files")
	}
	if err := os.MkdirAll(o.output, 0o777); err != nil {
		return fmt.Errorf("-o needs a folder: %w", err)
	}
	return nil
}

func (o *experimentOptions) run(cmd *cobra.Command, name string) error {
	chosen, err := chooseExperiments(name)
	if err != nil {
		return err
	}
	if err := o.prepare(cmd); err != nil {
		return err
	}
	for i, e := range chosen {
		if i > 0 {
			fmt.Fprintln(cmd.OutOrStdout())
		}
		if err := o.runOne(cmd, e, fmt.Sprintf("[%d/%d] %s", i+1, len(chosen), e.Name)); err != nil {
			return err
		}
	}
	return nil
}

func (o *experimentOptions) runOne(cmd *cobra.Command, e experiment.Experiment, label string) error {
	display := newProgress(cmd.ErrOrStderr())
	o.lab.Progress = func(phase string, done float64) {
		if done == 0 { // Each phase has a bar of its own.
			display.close()
		}
		display.show(label+": "+phase, done)
	}
	result, err := o.lab.Run(cmd.Context(), e)
	if display.close(); err != nil {
		return err
	}
	stem := filepath.Join(o.output, e.Name)
	if err := result.Save(stem); err != nil {
		return err
	}
	fmt.Fprintf(cmd.OutOrStdout(), "%s: %s (%s.png, %[3]s.csv)\n", e.Name, e.About, stem)
	return result.Summarize(cmd.OutOrStdout())
}

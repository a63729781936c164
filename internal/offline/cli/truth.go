package cli

import (
	"github.com/spf13/cobra"

	"github.com/drkf-ros/drkf/internal/estimate/config"
	"github.com/drkf-ros/drkf/internal/recording/replay"
)

// truthFlags are --truth, and the flags that say how to read it.
type truthFlags replay.TruthSource

func (f *truthFlags) add(cmd *cobra.Command) {
	cmd.Flags().StringVar(&f.Name, "truth", "", "score against the true states in a CSV, TUM or EuRoC `FILE`, or on a topic of the bag")
	cmd.Flags().StringSliceVar(&f.Columns, "truth-columns", nil, "score only these states, as `STATE[=COLUMN],...`; a column is a name or a number")
	cmd.Flags().StringVar(&f.Align, "truth-align", "", "bring a truth in another frame into the estimate's: `fit` the whole path, or match the poses at the start")
	choices(cmd, "truth-align", replay.AlignFit, replay.AlignStart)
}

// read returns the truth, which is nil without the flag.
func (f *truthFlags) read(cmd *cobra.Command, cfg *config.Config, r *replay.Recording) (*replay.Truth, error) {
	switch {
	case f.Name == "" && (f.Columns != nil || f.Align != ""):
		return nil, usagef("--truth-columns and --truth-align need --truth")
	case f.Name == "":
		return nil, nil
	case f.Align != "" && f.Align != replay.AlignFit && f.Align != replay.AlignStart:
		return nil, usagef("--truth-align is %q; it takes fit or start", f.Align)
	case f.Align != "" && !rereadable(sources(r)...):
		return nil, usagef("--truth-align reads the recording twice, so it cannot come from a pipe")
	}
	return r.ReadTruth(cmd.Context(), cfg, replay.TruthSource(*f))
}

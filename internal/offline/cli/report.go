package cli

import (
	"context"
	"maps"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"github.com/drkf-ros/drkf/internal/estimate/fusion"
	"github.com/drkf-ros/drkf/internal/offline/report"
	"github.com/drkf-ros/drkf/internal/offline/tune"
	"github.com/drkf-ros/drkf/internal/recording/replay"
	"github.com/drkf-ros/drkf/internal/ros/rosparam"
	"github.com/drkf-ros/drkf/internal/sys/atomicfile"
)

// reportFlag is --report. Without the flag, its methods leave the report out.
type reportFlag struct {
	path    string
	cmd     *cobra.Command
	file    *atomicfile.File
	watcher *report.Watcher
}

func (f *reportFlag) add(cmd *cobra.Command) {
	f.cmd = cmd
	cmd.Flags().StringVar(&f.path, "report", "", "write a page with a verdict and plots to `FILE.html`")
}

// open makes sure, before any work, that the report can be written.
func (f *reportFlag) open() (err error) {
	if f.path == "" {
		return nil
	}
	f.file, err = atomicfile.Create(f.path)
	return err
}

func (f *reportFlag) abort() {
	if f.file != nil {
		f.file.Abort()
	}
}

// replay filters a recording into a writer, watching it for the report. notify may be nil.
func (f *reportFlag) replay(
	ctx context.Context, design *fusion.Design, recording *replay.Recording, truth *replay.Truth, notify func(fusion.Notice), writer replay.Writer,
) (*replay.Summary, error) {
	engine, err := fusion.New(design)
	if err != nil {
		return nil, err
	}
	var filter replay.Filter = engine
	if f.file != nil {
		if f.watcher, err = report.Watch(ctx, design, engine, truth); err != nil {
			return nil, err
		}
		filter = f.watcher
	}
	tally := recording.NewTally(engine, truth, notify)
	err = recording.Run(ctx, filter, func(e *fusion.Estimate) error {
		tally.Add(e)
		return writer.Write(e)
	})
	if err != nil {
		return nil, err
	}
	return tally.Summary()
}

// writeReplay writes the page of a replay, for which it scores the radii round the file's.
func (f *reportFlag) writeReplay(
	ctx context.Context, config string, set *rosparam.Set, recording *replay.Recording, truth *replay.Truth, summary *replay.Summary,
) error {
	if f.file == nil {
		return nil
	}
	contents := &report.Contents{Config: config, Inputs: sources(recording), Summary: summary, Start: set}
	if !rereadable(contents.Inputs...) {
		contents.NoSurvey = "The radii were not scored, since a pipe cannot be read twice."
		return f.write(contents)
	}
	survey, err := tune.SurveyRadii(ctx, tune.Options{Set: set, Source: recording.Quiet(), Truth: truth})
	if ctx.Err() != nil {
		return ctx.Err()
	}
	if contents.Survey = survey; err != nil {
		contents.Survey, contents.NoSurvey = nil, "The radii were not scored: "+err.Error()+"."
	}
	return f.write(contents)
}

// write commits the page. People share pages, so it names files without their folders.
func (f *reportFlag) write(contents *report.Contents) error {
	paths := append([]string{contents.Config}, contents.Inputs...)
	if truth := f.cmd.Flag("truth").Value.String(); filepath.Ext(truth) != "" { // A topic keeps its whole name.
		paths = append(paths, truth)
	}
	contents.Warnings = withoutFolders(warningsOf(f.cmd), paths)
	contents.Config = filepath.Base(contents.Config)
	for i, path := range contents.Inputs {
		contents.Inputs[i] = filepath.Base(path)
	}
	if err := f.watcher.Write(f.file, contents); err != nil {
		return err
	}
	return f.file.Commit()
}

// withoutFolders cuts each of the paths, wherever a text has it, down to its last part.
func withoutFolders(texts, paths []string) []string {
	var pairs []string
	// The longest goes first, since one path may start with another.
	for _, path := range slices.SortedFunc(slices.Values(paths), func(a, b string) int { return len(b) - len(a) }) {
		pairs = append(pairs, path, filepath.Base(path), filepath.Clean(path), filepath.Base(path))
	}
	shorten := strings.NewReplacer(pairs...)
	for i, text := range texts {
		texts[i] = shorten.Replace(text)
	}
	return texts
}

// sources lists the recording's bag and logs.
func sources(r *replay.Recording) []string {
	paths := slices.Sorted(maps.Values(r.Logs))
	if r.Bag != "" {
		paths = slices.Insert(paths, 0, r.Bag)
	}
	return paths
}

// rereadable reports whether none of the paths is a pipe or a device.
func rereadable(paths ...string) bool {
	return !slices.ContainsFunc(paths, func(path string) bool {
		info, err := os.Stat(path)
		return err == nil && !info.Mode().IsRegular() && !info.IsDir()
	})
}

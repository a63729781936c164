package cli

import (
	"io/fs"
	"os"
	"slices"
	"strings"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"github.com/drkf-ros/drkf/internal/recording/bag"
	"github.com/drkf-ros/drkf/internal/ros/msgdef"
	"github.com/drkf-ros/drkf/internal/sys/atomicfile"
)

// outputFlags are the flags that name a file to write. Every argument, and every other flag, may name a file to read.
// So a new command needs no code to keep its inputs safe, as long as it uses these names.
var outputFlags = []string{"output", "report", "export"}

// editsConfig is the annotation of a command whose -o may be its first argument, of which it changes only some values.
const editsConfig = "edits-config"

// checkOutputs refuses, before a command runs, any output that would replace an input, a recording or another output.
func checkOutputs(cmd *cobra.Command, args []string) error {
	var outputs []*pflag.Flag
	var named []string
	cmd.Flags().Visit(func(flag *pflag.Flag) {
		if !slices.Contains(outputFlags, flag.Name) {
			named = append(named, pathsIn(flag)...)
		} else if path := flag.Value.String(); path != "" && path != "-" {
			outputs = append(outputs, flag)
		}
	})
	for i, output := range outputs {
		path, inputs := output.Value.String(), args
		if cmd.Annotations[editsConfig] != "" && output.Name == "output" {
			inputs = args[1:]
		}
		if err := checkOutput(path, slices.Concat(inputs, named)); err != nil {
			return err
		}
		for _, other := range outputs[:i] {
			if atomicfile.Same(path, other.Value.String()) {
				return usagef("--%s and --%s both name %s; give each a file of its own", other.Name, output.Name, path)
			}
		}
	}
	return checkStdout(cmd, slices.Concat(args, named))
}

// pathsIn returns whatever could be a path in a flag's values: each as a whole, and the FILE of NAME=FILE.
func pathsIn(flag *pflag.Flag) []string {
	var values []string
	if list, ok := flag.Value.(pflag.SliceValue); ok {
		values = list.GetSlice()
	} else if flag.Value.Type() == "string" {
		values = []string{flag.Value.String()}
	}
	for _, value := range values {
		if _, path, ok := strings.Cut(value, "="); ok {
			values = append(values, path)
		}
	}
	return values
}

func checkOutput(path string, inputs []string) error {
	for _, input := range inputs {
		if _, err := os.Stat(input); err != nil {
			continue // It is no path, but perhaps a topic or an experiment.
		}
		if slices.ContainsFunc(bag.Files(input), func(file string) bool { return atomicfile.Same(path, file) }) {
			return usagef("%s is an input%s; write to another file", path, partOf(path, input))
		}
		if bag.WouldJoin(path, input) {
			return usagef("%s would become part of the bag %s; write it to another folder", path, input)
		}
	}
	info := regularFile(path)
	switch {
	case info == nil:
		return nil // Nothing is replaced.
	case bag.IsPart(path):
		return usagef("%s exists and is part of a bag, and a bag is never overwritten; remove it or choose another name", path)
	case isOneOf(info, msgdef.InstalledFiles()):
		return usagef("%s is an input, the definition of a message type; write to another file", path)
	}
	return nil
}

// regularFile is nil where path is not a regular file, or cannot be looked at.
func regularFile(path string) fs.FileInfo {
	info, err := os.Stat(path)
	if err != nil || !info.Mode().IsRegular() {
		return nil
	}
	return info
}

// partOf says which input an output belongs to, where the two paths do not show it.
func partOf(output, input string) string {
	if output == input {
		return ""
	}
	return ", read through " + input
}

// checkStdout refuses a shell's redirection into an input, while ">>" has yet to do harm.
func checkStdout(cmd *cobra.Command, inputs []string) error {
	stdout, ok := cmd.OutOrStdout().(*os.File)
	if !ok {
		return nil
	}
	info, err := stdout.Stat()
	for _, input := range inputs {
		if err == nil && info.Mode().IsRegular() && isOneOf(info, bag.Files(input)) {
			return usagef("the standard output goes to %s, which is an input; redirect it to another file", input)
		}
	}
	return nil
}

func isOneOf(info fs.FileInfo, paths []string) bool {
	return slices.ContainsFunc(paths, func(path string) bool {
		other, err := os.Stat(path)
		return err == nil && os.SameFile(info, other)
	})
}

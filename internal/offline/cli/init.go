package cli

import (
	"bytes"
	"fmt"
	"math"
	"os"
	"slices"
	"strconv"
	"strings"

	"github.com/spf13/cobra"

	"github.com/drkf-ros/drkf/internal/estimate/rigid"
	"github.com/drkf-ros/drkf/internal/offline/draft"
	"github.com/drkf-ros/drkf/internal/paramfile"
	"github.com/drkf-ros/drkf/internal/sys/atomicfile"
	"github.com/drkf-ros/drkf/internal/sys/process"
)

type initOptions struct {
	output  string
	topics  []string
	anchors []string
	fields  []string
	json    bool
}

func initCommand() *cobra.Command {
	var o initOptions
	cmd := &cobra.Command{
		Use:   "init BAG -o CONFIG",
		Short: "Write a first parameter file from a bag",
		Long: "Init looks at a bag's topics, frames and covariances, chooses what to fuse, and writes a commented\n" +
			"parameter file. It says what it left out, and why. Without -o it prints the file.",
		Example: "  drkf init my_bag -o robot.yaml\n" +
			"  drkf init my_bag --topic /odom --topic /imu/data -o robot.yaml\n" +
			"  drkf init my_bag --fields /vehicle/status:vx=speed,vyaw=yaw_rate -o robot.yaml\n" +
			"  drkf init my_bag --anchor a0=0,0,2 --anchor a1=8,0,2 --anchor a2=0,6,2 -o robot.yaml",
		Args: cobra.ExactArgs(1),
		RunE: o.run,
	}
	cmd.Flags().StringVarP(&o.output, "output", "o", "", "write the parameter file to `CONFIG`; one that is there already is kept as CONFIG.bak")
	cmd.Flags().StringArrayVar(&o.topics, "topic", nil, "fuse only this `TOPIC`, whatever it is called; may be repeated")
	cmd.Flags().StringArrayVar(&o.anchors, "anchor", nil, "the place of a UWB anchor in metres, as `ID=X,Y,Z`; may be repeated")
	cmd.Flags().StringArrayVar(&o.fields, "fields", nil, "fuse a type of your own, as `TOPIC:STATE=FIELD,...`; may be repeated")
	cmd.Flags().BoolVar(&o.json, "json", false, "print the choice as JSON")
	return cmd
}

func (o *initOptions) run(cmd *cobra.Command, args []string) error {
	toStdout := o.output == "" || o.output == "-"
	switch {
	case strings.HasSuffix(strings.ToLower(args[0]), ".csv"):
		return usagef("%s is not a bag; for CSV logs, start from a file in the config folder", args[0])
	case o.json && toStdout:
		return usagef("--json needs -o CONFIG, the file to write")
	}
	anchors, err := parseAnchors(o.anchors)
	if err != nil {
		return err
	}
	fields, err := parseFields(o.fields)
	if err != nil {
		return err
	}
	d, err := draft.FromBag(cmd.Context(), args[0], draft.Options{Topics: o.topics, Anchors: anchors, Fields: fields})
	if err != nil {
		return err
	}
	text := d.YAML()
	if _, err := paramfile.FromText("the drafted file", text); err != nil {
		return fmt.Errorf("%w\nChoose other topics with --topic. %v", err, d)
	}
	for _, warning := range d.Warnings {
		warn(cmd, warning)
	}
	if toStdout {
		_, err = cmd.OutOrStdout().Write(text)
		return err
	}
	if err := keepOld(cmd, o.output, text); err != nil {
		return err
	}
	if err := atomicfile.WriteFile(o.output, text); err != nil {
		return err
	}
	if o.json {
		return printJSON(cmd, d)
	}
	_, err = fmt.Fprintf(cmd.OutOrStdout(), "%v\nWrote %s. Next, replay the bag with it:\n  drkf replay %s %s --report report.html -o estimates.csv\n",
		d, o.output, process.ShellWord(o.output), process.ShellWord(args[0]))
	return err
}

func parseAnchors(flags []string) (map[string][3]float64, error) {
	anchors := map[string][3]float64{}
	for _, flag := range flags {
		id, text, _ := strings.Cut(flag, "=")
		numbers := strings.Split(strings.Trim(text, "[]() "), ",")
		var place [3]float64
		valid := id != "" && len(numbers) == len(place)
		for i := 0; valid && i < len(place); i++ {
			var err error
			place[i], err = strconv.ParseFloat(strings.TrimSpace(numbers[i]), 64)
			valid = err == nil && math.Abs(place[i]) <= 1e9
		}
		if !valid {
			return nil, usagef("--anchor %q needs an ID and three numbers in metres, such as a0=1.5,0,2", flag)
		}
		if _, repeated := anchors[id]; repeated {
			return nil, usagef("--anchor names %q twice", id)
		}
		anchors[id] = place
	}
	return anchors, nil
}

func parseFields(flags []string) (map[string]map[string]string, error) {
	fields := map[string]map[string]string{}
	for _, flag := range flags {
		topic, pairs, _ := strings.Cut(flag, ":")
		topic = "/" + strings.TrimPrefix(strings.TrimSpace(topic), "/")
		if fields[topic] == nil {
			fields[topic] = map[string]string{}
		}
		for pair := range strings.SplitSeq(pairs, ",") {
			state, path, _ := strings.Cut(pair, "=")
			state, path = strings.ToLower(strings.TrimSpace(state)), strings.TrimSpace(path)
			switch {
			case path == "":
				return nil, usagef("--fields %q needs a topic and a field for each state, such as /vehicle/status:vx=speed,vyaw=yaw_rate", flag)
			case !slices.Contains(rigid.Names[:], state):
				return nil, usagef("--fields names the state %q; the states are %s", state, strings.Join(rigid.Names[:], ", "))
			case fields[topic][state] != "":
				return nil, usagef("--fields names %s twice for %s", state, topic)
			}
			fields[topic][state] = path
		}
	}
	return fields, nil
}

// keepOld copies a file that text is about to replace, since it may hold the user's own work.
func keepOld(cmd *cobra.Command, path string, text []byte) error {
	if info := regularFile(path); info == nil || info.Size() == 0 {
		return nil
	}
	old, err := os.ReadFile(path)
	if err != nil || bytes.Equal(old, text) {
		return err
	}
	backup := path + ".bak"
	for n := 2; exists(backup); n++ {
		backup = fmt.Sprint(path, ".bak", n)
	}
	if err := atomicfile.WriteFile(backup, old); err != nil {
		return err
	}
	warn(cmd, fmt.Sprintf("%s was there already; its old content is in %s", path, backup))
	return nil
}

func exists(path string) bool {
	_, err := os.Lstat(path)
	return err == nil
}

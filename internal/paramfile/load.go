// Package paramfile is the estimator's one table of parameters. It reads our own files and those of
// robot_localization's ekf_node into a checked [Config].
package paramfile

import (
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/drkf-ros/drkf/internal/estimate/config"
	"github.com/drkf-ros/drkf/internal/ros/rosmsg"
	rp "github.com/drkf-ros/drkf/internal/ros/rosparam"
)

// Loaded is one node's parameters.
type Loaded struct {
	// Node is the full name that they were read for.
	Node     string
	Set      *rp.Set
	Config   *config.Config
	Warnings []string
	// Overrides holds what -p rules set, under our own names.
	Overrides []rp.Parameter

	// unfilledTopic is the message about the first topic that holds a substitution of launch's.
	unfilledTopic string
}

// ConfigOf returns the Config of a set that this package loaded, or that With derived from one.
func ConfigOf(set *rp.Set) *config.Config { return set.Built().(*config.Config) }

// ForNode reads a running node's sources by ROS's rules. The name is the node's full one.
func ForNode(sources []rp.Source, node string) (*Loaded, error) {
	in, err := rp.Load(sources)
	if err != nil {
		return nil, err
	}
	if len(sources) == 0 {
		return nil, errors.New("no parameters were given; start the node with --ros-args --params-file FILE")
	}
	entries, warnings, err := in.For(node)
	if err != nil {
		return nil, err
	}
	known := &rp.Table{Specs: slices.Concat(specs, ekfSpecs(entries))}
	warnings = append(warnings, in.Skipped(node, func(name string) bool { return known.Spec(name) != nil })...)
	return request{in: in, node: node, entries: entries, warnings: warnings, subscribes: true}.load()
}

// ForCommand reads a file for an offline command. Overrides, each name:=value, always win over the file.
// With no node it reads drkf_node, or else the file's only filter.
func ForCommand(path, node string, overrides []string) (*Loaded, error) {
	in, err := rp.Load([]rp.Source{{File: path}})
	if err != nil {
		return nil, err
	}
	q, err := chosenRequest(in, path, node)
	if err != nil {
		return nil, err
	}
	for _, rule := range overrides {
		override, ignored, err := readOverride(rule, q.node)
		if err != nil {
			return nil, err
		}
		q.entries, q.warnings = rp.Merge(q.entries, override), append(q.warnings, ignored...)
	}
	return q.load()
}

func chosenRequest(in *rp.Input, path, wanted string) (request, error) {
	node, err := chooseNode(in, path, wanted)
	if err != nil {
		return request{}, err
	}
	entries, warnings, err := in.For(node)
	return request{in: in, node: node, entries: entries, warnings: warnings}, err
}

func readOverride(rule, node string) ([]rp.Entry, []string, error) {
	in, err := rp.Load([]rp.Source{{Rule: rule}})
	if err != nil {
		return nil, nil, err
	}
	entries, warnings, err := in.For(node)
	for i, e := range entries {
		entries[i] = e.Private()
	}
	return entries, warnings, err
}

// request is the entries of one node, with what is needed to explain why they configure no filter.
type request struct {
	in         *rp.Input
	node       string
	entries    []rp.Entry
	warnings   []string
	subscribes bool
}

func (q request) load() (*Loaded, error) {
	table := &rp.Table{Specs: specs, Lenient: isEKF(q.entries), Build: func(r *rp.Reader) any {
		return (&builder{Reader: r, subscribes: q.subscribes}).build()
	}}
	entries, warnings := q.entries, q.warnings
	if table.Lenient {
		translated, notes, err := translate(entries)
		if err != nil {
			return nil, err
		}
		entries, warnings = translated, slices.Concat(warnings, rp.Repeats(entries), notes)
	}
	set, notes, err := table.Read(entries)
	if err != nil {
		return nil, q.explain(err)
	}
	loaded := &Loaded{Node: q.node, Set: set, Config: ConfigOf(set), Warnings: append(warnings, notes...)}
	loaded.findSubstitutions(entries)
	if q.subscribes {
		if err := loaded.CheckSubstitutions(); err != nil {
			return nil, err
		}
	}
	for _, e := range entries {
		if v, declared := set.Get(e.Name); declared && e.Place.IsRule() && set.Given(e.Name) {
			loaded.Overrides = append(loaded.Overrides, rp.Parameter{Name: e.Name, Value: v})
		}
	}
	return loaded, nil
}

// explain puts the real cause in place of a list of faults, where the node is no filter at all.
func (q request) explain(err error) error {
	if isFilter(q.entries) {
		return err
	}
	others := ""
	if filters := filterNodes(q.in); len(filters) > 0 {
		others = "; there are parameters for " + rp.List(filters)
	}
	if i := slices.IndexFunc(q.entries, isNavSatTransformKey); i >= 0 {
		return fmt.Errorf("%s: %s is a navsat_transform_node, not a filter%s. Keep that node as it is, "+
			"or drop it and give the filter a sensor of type %s", q.entries[i].Place, q.node, others, rosmsg.TypeNavSatFix)
	}
	if others != "" {
		return fmt.Errorf("node %s is given no sensors%s. Use one of those names, or change the file's key", q.node, others)
	}
	return err
}

func isNavSatTransformKey(e rp.Entry) bool {
	return slices.Contains([]string{
		"magnetic_declination_radians", "yaw_offset", "zero_altitude", "use_odometry_yaw", "wait_for_datum", "publish_filtered_gps",
	}, e.Name)
}

func isFilter(entries []rp.Entry) bool {
	return slices.ContainsFunc(entries, func(e rp.Entry) bool { return strings.HasPrefix(e.Name, "sensors.") || isEKFSensorKey(e) })
}

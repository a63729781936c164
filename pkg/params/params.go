// Package params loads a drkf parameter file, or one of robot_localization's ekf_node, into the types of package filter.
package params

import (
	"slices"

	"github.com/drkf-ros/drkf/internal/estimate/fusion"
	"github.com/drkf-ros/drkf/internal/estimate/motion"
	"github.com/drkf-ros/drkf/internal/paramfile"
	"github.com/drkf-ros/drkf/internal/ros/rosparam"
	"github.com/drkf-ros/drkf/pkg/filter"
)

// Options says how to read a file. The zero value reads drkf_node, or else the file's only filter.
type Options struct {
	// Node names the node whose parameters are read.
	Node string
	// Overrides win over the file. Each is name:=value, as after -p.
	Overrides []string
}

// File is one node's parameters, checked and with defaults filled in. It never changes.
type File struct {
	loaded *paramfile.Loaded
}

// Load reads a ROS 2 parameter file. An error names the line, the key and the remedy.
func Load(path string, options Options) (*File, error) {
	loaded, err := paramfile.ForCommand(path, options.Node, options.Overrides)
	if err != nil {
		return nil, err
	}
	return &File{loaded}, nil
}

// Warnings lists what in the file has no effect, or a surprising one.
func (f *File) Warnings() []string { return slices.Clone(f.loaded.Warnings) }

// States names the states of Config, Model and System, in order.
func (f *File) States() []string { return f.design().States() }

// Sensors names the sensors, in the order of System's.
func (f *File) Sensors() []string {
	var names []string
	for _, s := range f.loaded.Config.Sensors {
		names = append(names, s.Name)
	}
	return names
}

// Get returns the value in force of a parameter such as sensors.uwb.covariance: a bool, int64, float64 or string,
// or a slice of one of those. It reports false for a parameter that has no value.
func (f *File) Get(name string) (any, bool) {
	v, _ := f.loaded.Set.Get(name)
	value, ok := map[rosparam.Type]any{
		rosparam.Bool: v.Bool, rosparam.Integer: v.Integer, rosparam.Double: v.Double, rosparam.String: v.String,
		rosparam.BoolArray: slices.Clone(v.Bools), rosparam.IntegerArray: slices.Clone(v.Integers),
		rosparam.DoubleArray: slices.Clone(v.Doubles), rosparam.StringArray: slices.Clone(v.Strings),
	}[v.Type]
	return value, ok
}

func (f *File) design() *fusion.Design { return &fusion.Design{Config: f.loaded.Config} }

// Config returns the filter's prior, scale and solver settings. Where the file gives no prior, it is wide and centred on zero.
func (f *File) Config() filter.Config { return f.design().Prior() }

// Model returns a new motion model. It fails for rigid_body, which is not linear.
// The model shares matrices with the File, and they must not be changed.
func (f *File) Model() (filter.Model, error) { return motion.Linear(f.loaded.Config) }

// System returns the model at its design period, with every sensor. It fails for rigid_body, and for a sensor with no covariance.
// The system shares matrices with the File, and they must not be changed.
func (f *File) System() (filter.System, error) { return fusion.System(f.loaded.Config) }

// Spec describes one parameter.
type Spec struct {
	// Name has NAME in place of a sensor's, as in sensors.NAME.topic.
	Name string
	// Kind, Default and Doc are for people to read.
	Kind, Default, Doc string
	// Choices, if not nil, lists the values that the parameter takes.
	Choices []string
	// Live tells whether it can change while the node runs.
	Live bool
}

// Specs lists every parameter.
func Specs() []Spec {
	var specs []Spec
	for _, s := range paramfile.Specs() {
		spec := Spec{Name: s.Name, Kind: s.Kind.String(), Default: s.DefaultDoc, Doc: s.Doc, Choices: slices.Clone(s.Choices), Live: s.Live}
		if spec.Default == "" && s.Default.Type != rosparam.NotSet {
			spec.Default = s.Default.YAML()
		}
		specs = append(specs, spec)
	}
	return specs
}

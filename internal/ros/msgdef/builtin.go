package msgdef

import (
	"fmt"
	"reflect"
	"strings"
	"sync"

	"github.com/drkf-ros/drkf/internal/ros/cdr"
	"github.com/drkf-ros/drkf/internal/ros/rosmsg"
)

// builtIn returns the definitions of all of rosmsg's types. Callers must not change it.
var builtIn = sync.OnceValue(func() definitions {
	all := definitions{}
	for _, m := range append(rosmsg.All(), new(serviceEventInfo), new(float32Message), new(float64Message), new(float32MultiArray), new(vector3Stamped)) {
		all.addStruct(reflect.TypeOf(m).Elem())
	}
	for _, m := range rosmsg.All() {
		if service, ok := strings.CutSuffix(m.TypeName(), "_Request"); ok {
			all.addService(service, all[service+"_Request"], all[service+"_Response"])
		}
	}
	return all
})

// serviceEventInfo is never sent by us, but the hash of every service covers it.
type serviceEventInfo struct {
	EventType      uint8
	Stamp          rosmsg.Time
	ClientGid      [16]byte
	SequenceNumber int64
}

func (*serviceEventInfo) TypeName() string { return "service_msgs/msg/ServiceEventInfo" }

// These are read only by path. Simple drivers publish them, and a bag from before Iron holds no definitions.
type (
	float32Message    struct{ Data float32 }
	float64Message    struct{ Data float64 }
	float32MultiArray struct {
		Layout rosmsg.MultiArrayLayout
		Data   []float32
	}
	vector3Stamped struct {
		Header rosmsg.Header
		Vector rosmsg.Vector3
	}
)

func (*float32Message) TypeName() string    { return "std_msgs/msg/Float32" }
func (*float64Message) TypeName() string    { return "std_msgs/msg/Float64" }
func (*float32MultiArray) TypeName() string { return "std_msgs/msg/Float32MultiArray" }
func (*vector3Stamped) TypeName() string    { return "geometry_msgs/msg/Vector3Stamped" }

// Of returns the type that m's struct lays out. Each struct nested in it must be a Message too.
func Of(m rosmsg.Message) (*Type, error) {
	d := definitions{}
	return d.resolve(d.addStruct(reflect.TypeOf(m).Elem()))
}

// addStruct adds the definitions of a struct and of those nested in it, and returns its ROS name.
func (d definitions) addStruct(t reflect.Type) string {
	name := reflect.New(t).Interface().(rosmsg.Message).TypeName()
	var text strings.Builder
	for f := range t.Fields() {
		fieldType := d.spell(f.Type)
		if tag := f.Tag.Get("ros"); tag != "" {
			fieldType = tag
		}
		fmt.Fprintln(&text, fieldType, cdr.FieldName(f.Name))
	}
	d[name] = definition{text: text.String(), origin: name}
	return name
}

// spell returns a Go type as a .msg file writes it, adding the definitions that it needs.
func (d definitions) spell(t reflect.Type) string {
	switch t.Kind() {
	case reflect.Struct:
		return shortName(d.addStruct(t))
	case reflect.Slice:
		return d.spell(t.Elem()) + "[]"
	case reflect.Array:
		return fmt.Sprintf("%s[%d]", d.spell(t.Elem()), t.Len())
	}
	return t.Kind().String() // Go and ROS name their primitives alike
}

// shortName turns pkg/msg/T into pkg/T, as fields and schemas spell it.
func shortName(name string) string { return strings.Replace(name, "/msg/", "/", 1) }

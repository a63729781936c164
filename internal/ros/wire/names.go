package wire

import (
	"regexp"
	"strings"

	"github.com/drkf-ros/drkf/internal/ros/msgdef"
	"github.com/drkf-ros/drkf/internal/ros/transport"
)

var (
	rosTypePattern = regexp.MustCompile(`^(\w+)/(\w+)/(\w+)$`)
	ddsTypePattern = regexp.MustCompile(`^(\w+)::(\w+)::dds_::(\w+)_$`)
)

func ddsTopic(topic string) string       { return "rt" + topic }
func rosTopic(topic string) string       { return strings.TrimPrefix(topic, "rt") }
func requestTopic(service string) string { return "rq" + service + "Request" }
func replyTopic(service string) string   { return "rr" + service + "Reply" }

// ddsType turns pkg/msg/T into pkg::msg::dds_::T_.
func ddsType(name string) string {
	return rosTypePattern.ReplaceAllString(name, "${1}::${2}::dds_::${3}_")
}

// rosType undoes ddsType. It returns any other name as it is.
func rosType(name string) string { return ddsTypePattern.ReplaceAllString(name, "$1/$2/$3") }

// newSpec describes an endpoint on a DDS topic, for a ROS type. Peers accept
// endpoints without a type hash, so a type with no definition at hand gets none.
func newSpec(topic, typeName string, qos transport.QoS) Spec {
	spec := Spec{Topic: topic, Type: ddsType(typeName), QoS: qos}
	if hash, err := msgdef.Hash(typeName); err == nil {
		spec.UserData = "typehash=" + hash + ";"
	}
	return spec
}

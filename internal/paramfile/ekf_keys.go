package paramfile

import (
	"math"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/drkf-ros/drkf/internal/estimate/rigid"
	"github.com/drkf-ros/drkf/internal/ros/rosmsg"
	rp "github.com/drkf-ros/drkf/internal/ros/rosparam"
)

// ekfKey is one of ekf_node's parameters, and what becomes of it. It drives the translation and the migration page.
// A parameter with the same name and meaning in our table needs none.
type ekfKey struct {
	name string
	kind rp.Kind
	// ours is the parameter that takes its value unchanged: a full name, or for a sensor's key the last segment.
	ours string
	// note says what else happens to it.
	note string
}

const unscentedOnly = "A warning: it tunes ukf_node's sigma points, and this filter linearises"

var ekfKeys = []ekfKey{
	{name: "process_noise_covariance", kind: rp.Covariance, ours: "model.process_noise_density", note: "15 or 225 values, per second as in ekf_node"},
	{name: "initial_estimate_covariance", kind: rp.Covariance, ours: "initial_covariance", note: "15 or 225 values"},
	{name: "smooth_lagged_data", kind: rp.Flag, note: "Not needed: measurements up to 10 s late are fused in stamp order either way"},
	{name: "history_length", kind: rp.Real, note: "Kept, whatever smooth_lagged_data says. Its sign is dropped, and 0 becomes our default"},
	{name: "use_control", kind: rp.Flag, note: "true sets control.topic to cmd_vel"},
	{name: "reset_on_time_jump", kind: rp.Flag, note: "The filter always resets when time jumps back"},
	{name: "print_diagnostics", kind: rp.Flag, note: "/diagnostics is always published"},
	{name: "permit_corrected_publication", kind: rp.Flag, note: "Output stamps always increase; true gets a warning"},
	{name: "debug", kind: rp.Flag, note: "There is no debug file; true gets a warning"},
	{name: "debug_out_file", kind: rp.Text, note: "Ignored"},
	{name: "tf_prefix", kind: rp.Text, note: "A warning, unless it is empty: tf2 has no prefixes"},
	{name: "alpha", kind: rp.Real, note: unscentedOnly},
	{name: "kappa", kind: rp.Real, note: unscentedOnly},
	{name: "beta", kind: rp.Real, note: unscentedOnly},
}

// ekfControlKeys count only under use_control.
var ekfControlKeys = []ekfKey{
	{name: "stamped_control", kind: rp.Flag, note: "true sets control.type to TwistStamped"},
	{name: "control_config", kind: rp.Flags, note: "Becomes control.axes. As in ekf_node, an axis whose acceleration an IMU measures is left out, with a warning"},
	{name: "control_timeout", kind: rp.Real, note: "Becomes control.timeout. Where it is absent or 0, ekf_node takes every command as stale; we use 0.2 s and warn"},
	{name: "acceleration_limits", kind: rp.Reals, ours: "control.acceleration_limits"},
	{name: "acceleration_gains", kind: rp.Reals, ours: "control.acceleration_gains"},
	{name: "deceleration_limits", kind: rp.Reals, ours: "control.deceleration_limits"},
	{name: "deceleration_gains", kind: rp.Reals, ours: "control.deceleration_gains"},
}

// ekfSensorKind is one of ekf_node's four kinds of input. Its keys are suffixes of a sensor's name.
type ekfSensorKind struct {
	prefix, messageType string
	// supplies lists the states that the message holds.
	supplies []string
	keys     []ekfKey
}

var (
	ekfCommonKeys = []ekfKey{
		{name: "", kind: rp.Text, ours: "topic", note: "As in ekf_node, numbers must run from 0 with no gap; a sensor after a gap gets a warning"},
		{name: "_config", kind: rp.Flags, note: "Becomes sensors.NAME.measures. An entry that the message cannot supply gets a warning"},
		{name: "_queue_size", kind: rp.Count, ours: "queue_size", note: "10 by default, as in ekf_node"},
		{name: "_nodelay", kind: rp.Flag, note: "Ignored, as in ROS 2's ekf_node"},
	}
	ekfPoseKeys = []ekfKey{
		{name: "_differential", kind: rp.Flag, ours: "differential"},
		{name: "_relative", kind: rp.Flag, ours: "relative", note: "As in ekf_node, differential wins over it, with a warning"},
	}
	ekfGateKeys = []ekfKey{ekfGate("_pose", 0), ekfGate("_twist", 1)}

	ekfSensorKinds = []ekfSensorKind{
		{"odom", rosmsg.TypeOdometry, rigidStates[:rigid.Ax], slices.Concat(ekfCommonKeys, ekfPoseKeys, ekfGateKeys, []ekfKey{
			{name: "_pose_use_child_frame", kind: rp.Flag, ours: "pose_use_child_frame"},
		})},
		{"pose", rosmsg.TypePoseWithCovarianceStamped, rigidStates[:rigid.Vx], slices.Concat(ekfCommonKeys, ekfPoseKeys, []ekfKey{ekfGate("", 0)})},
		{"twist", rosmsg.TypeTwistWithCovarianceStamped, twistStates, slices.Concat(ekfCommonKeys, []ekfKey{ekfGate("", 1)})},
		{"imu", rosmsg.TypeImu, slices.Concat(rigidStates[rigid.Roll:rigid.Vx], rigidStates[rigid.Vroll:]), slices.Concat(ekfCommonKeys, ekfPoseKeys, ekfGateKeys, []ekfKey{
			ekfGate("_linear_acceleration", 2),
			{name: "_remove_gravitational_acceleration", kind: rp.Flag, ours: "remove_gravitational_acceleration"},
		})},
	}
)

const gateSuffix = "_rejection_threshold"

func ekfGate(part string, block int) ekfKey {
	return ekfKey{
		name: part + gateSuffix, kind: rp.Real, ours: BlockThresholds[block],
		note: "Also sets outliers to reject, and outlier_threshold to .inf so that the other parts pass",
	}
}

var ekfSensorKey = regexp.MustCompile(`^(odom|pose|twist|imu)(0|[1-9]\d?)(_|$)`)

func isEKFSensorKey(e rp.Entry) bool { return ekfSensorKey.MatchString(e.Name) }

// isEKF reports whether entries were written for ekf_node: they name one of its sensors, and no other model.
func isEKF(entries []rp.Entry) bool {
	return slices.ContainsFunc(entries, isEKFSensorKey) &&
		!slices.ContainsFunc(entries, func(e rp.Entry) bool { return e.Name == "model.type" && !strings.HasPrefix(e.Word(), "rigid") })
}

// ekfSpecs is the table of ekf_node's own keys, for the sensors that the entries name.
func ekfSpecs(entries []rp.Entry) []rp.Spec {
	var table []rp.Spec
	add := func(prefix string, keys []ekfKey) {
		for _, key := range keys {
			spec := rp.Spec{Name: prefix + key.name, Kind: key.kind}
			if strings.HasSuffix(key.name, gateSuffix) {
				spec.Max = math.Inf(1)
			}
			table = append(table, spec)
		}
	}
	add("", slices.Concat(ekfKeys, ekfControlKeys))
	for _, kind := range ekfSensorKinds {
		for _, number := range kind.numbers(entries) {
			add(kind.prefix+strconv.Itoa(number), kind.keys)
		}
	}
	return table
}

// numbers lists, sorted, 0 and the numbers of this kind's sensors that any entry mentions.
func (k *ekfSensorKind) numbers(entries []rp.Entry) []int {
	numbers := []int{0}
	for _, e := range entries {
		if parts := ekfSensorKey.FindStringSubmatch(e.Name); parts != nil && parts[1] == k.prefix {
			number, _ := strconv.Atoi(parts[2]) // the pattern admits only digits
			numbers = append(numbers, number)
		}
	}
	slices.Sort(numbers)
	return slices.Compact(numbers)
}

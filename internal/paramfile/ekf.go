package paramfile

import (
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"

	"github.com/drkf-ros/drkf/internal/estimate/config"
	"github.com/drkf-ros/drkf/internal/estimate/rigid"
	"github.com/drkf-ros/drkf/internal/ros/rosmsg"
	rp "github.com/drkf-ros/drkf/internal/ros/rosparam"
)

// ekf_node's defaults, where ours differ.
const (
	ekfFrequency = 30.0
	ekfQueueSize = 10
	// ekfControlTimeout is the value in robot_localization's example file.
	ekfControlTimeout = 0.2
)

// translate turns an ekf_node's entries into ours. Entries that are ours already pass through, and win.
func translate(entries []rp.Entry) ([]rp.Entry, []string, error) {
	theirTable, ourTable := &rp.Table{Specs: ekfSpecs(entries)}, &rp.Table{Specs: specs}
	var theirs, ours []rp.Entry
	for _, e := range entries {
		// Every table has use_sim_time, which is ROS's own and needs no translation.
		if e.Name == rp.UseSimTime.Name || ourTable.Spec(e.Name) != nil && theirTable.Spec(e.Name) == nil {
			ours = append(ours, e)
		} else {
			theirs = append(theirs, e)
		}
	}
	t := &translator{origin: entries[slices.IndexFunc(entries, isEKFSensorKey)], auto: asksForAuto(ours)}
	// With our specs in the table too, a mistyped key is matched against both vocabularies.
	both := &rp.Table{Specs: slices.Concat(theirTable.Specs, specs), Lenient: true, Build: func(r *rp.Reader) any {
		t.Reader = r
		t.translate(theirs)
		return nil
	}}
	_, warnings, err := both.Read(theirs)
	if err != nil {
		return nil, nil, err
	}
	merged, overridden := t.merge(ours)
	return merged, append(warnings, overridden...), nil
}

// translator reads ekf_node's parameters as that node does, and writes ours.
type translator struct {
	*rp.Reader
	// origin is the entry that marks the file as ekf_node's.
	origin rp.Entry
	// implied is ekf_node's defaults, and written is what the user's keys become.
	implied, written []rp.Entry
	// measured holds the states that some sensor reads.
	measured []string
	// auto is set where the file has noise: auto, which chooses what ekf_node's defaults otherwise would.
	auto bool
	// unsupplied holds the states that were selected in vain.
	unsupplied []selection
}

// selection is states that a key of flags picks from a message type.
type selection struct {
	key, messageType string
	states           []string
}

func (t *translator) translate(entries []rp.Entry) {
	t.imply("model.type", rp.Of(string(config.RigidBody)))
	// A density that was tuned for ekf_node's accelerations does not suit ours.
	if tuned := t.Has("process_noise_covariance") && !templateEntries(t.Reals("process_noise_covariance"))[rigid.Ay]; tuned || !t.auto {
		t.imply("model.centripetal", rp.Of(false))
	}
	if !t.auto {
		t.imply("model.longest_step", rp.Of(1/ekfFrequency)) // ekf_node predicts in each cycle that has no measurement.
		t.imply("radii", rp.Of(radiiZero))
	}
	t.imply("frequency", rp.Of(ekfFrequency))
	t.copyKeys("", "", ekfKeys)
	t.unsupported()
	t.history()
	for _, kind := range ekfSensorKinds {
		t.sensors(&kind, kind.numbers(entries))
	}
	if t.Bool("use_control") {
		t.control()
	}
	t.passOver("", ekfControlKeys)
	t.warnOfUnsupplied()
}

// merge puts our own entries over the translated ones, and warns of each key of ekf_node's that so loses its effect.
// A -p in ekf_node's words still wins over a file in ours.
func (t *translator) merge(ours []rp.Entry) (merged []rp.Entry, warnings []string) {
	ours = slices.Clone(ours)
	for _, theirs := range t.written {
		i := slices.IndexFunc(ours, func(e rp.Entry) bool { return e.Name == theirs.Name })
		switch {
		case i < 0:
		case theirs.Place.IsRule() && !ours[i].Place.IsRule():
			ours[i] = theirs
		default:
			warnings = append(warnings, theirs.Say("is overridden by %s (%s)", ours[i].Name, ours[i].Place))
		}
	}
	return rp.Merge(t.implied, t.written, ours), warnings
}

func (t *translator) imply(name string, v rp.Value) {
	e := rp.Entry{Key: name, Place: t.origin.Place}
	t.implied = append(t.implied, e.Translate(name, v))
}

// write sets one of our parameters on behalf of one of ekf_node's keys.
func (t *translator) write(from, name string, v rp.Value) {
	t.written = append(t.written, t.Entry(from).Translate(name, v))
}

// copyKeys handles the keys that need no more than a new name.
func (t *translator) copyKeys(theirPrefix, ourPrefix string, keys []ekfKey) {
	for _, key := range keys {
		if name := theirPrefix + key.name; t.Has(name) && key.ours != "" {
			t.write(name, ourPrefix+key.ours, t.Get(name))
		}
	}
	t.passOver(theirPrefix, keys)
}

// passOver reads keys without a warning, as they have no effect in ekf_node either, or their cause has had one.
func (t *translator) passOver(prefix string, keys []ekfKey) {
	for _, key := range keys {
		t.Get(prefix + key.name)
	}
}

// unsupported warns of the keys that ask for something that ekf_node would do and we do not.
// A key that only repeats ekf_node's default asks for nothing.
func (t *translator) unsupported() {
	if t.Bool("permit_corrected_publication") {
		t.Warnf("permit_corrected_publication", "has no effect: output stamps always increase")
	}
	if t.Bool("debug") {
		t.Warnf("debug", "has no effect: there is no debug file; see /diagnostics, or replay a bag with --report")
	}
	if t.Text("tf_prefix") != "" {
		t.Warnf("tf_prefix", "has no effect: tf2 has no prefixes; give each frame its full name")
	}
	unscented := []string{"alpha", "kappa", "beta"}
	if i := slices.IndexFunc(unscented, t.Has); i >= 0 {
		t.Warnf(unscented[i], "has no effect: alpha, kappa and beta tune ukf_node's sigma points, and this filter linearises")
	}
}

// warnOfUnsupplied gives one warning for all the sensors whose flags select what their messages do not hold.
func (t *translator) warnOfUnsupplied() {
	if len(t.unsupplied) == 0 {
		return
	}
	first, more := t.unsupplied[0], ""
	for _, other := range t.unsupplied[1:] {
		more += fmt.Sprintf(". So are %s of %s", rp.List(other.states), other.key)
	}
	t.Warnf(first.key, "selects %s, which %s does not hold; they are left out%s", rp.List(first.states), first.messageType, more)
}

// history never leaves the history empty: ekf_node fuses what is too late for its history, and we would drop it.
func (t *translator) history() {
	const name = "history_length"
	if length := math.Abs(t.Real(name)); length > 0 {
		t.write(name, name, rp.Of(length))
	}
}

func (t *translator) sensors(kind *ekfSensorKind, numbers []int) {
	next := 0
	for _, number := range numbers {
		name := kind.prefix + strconv.Itoa(number)
		t.passOver(name, kind.keys)
		switch {
		case !t.Has(name):
			if slices.Contains(t.Get(name+"_config").Bools, true) {
				t.Warnf(name+"_config", "has no effect, since %s names no topic", name)
			}
		case number == next:
			t.sensor(kind, name)
			next++
		default:
			t.Warnf(name, "has no effect: like ekf_node, we stop at the first missing number, %s%d", kind.prefix, next)
		}
	}
}

func (t *translator) sensor(kind *ekfSensorKind, name string) {
	flags, key := name+"_config", "sensors."+name+"."
	var measures, absent []string
	for _, state := range t.selected(flags, rigidStates) {
		if slices.Contains(kind.supplies, state) {
			measures = append(measures, state)
		} else {
			absent = append(absent, state)
		}
	}
	if measures == nil {
		t.Warnf(name, "has no effect: %s selects nothing that %s holds", flags, kind.messageType)
		return
	}
	if absent != nil {
		t.unsupplied = append(t.unsupplied, selection{flags, kind.messageType, absent})
	}
	t.measured = append(t.measured, measures...)
	t.write(flags, key+"measures", rp.Of(measures))
	t.imply(key+"type", rp.Of(kind.messageType))
	t.imply(key+"queue_size", rp.Of(ekfQueueSize))
	gated := slices.ContainsFunc(kind.keys, func(k ekfKey) bool { return strings.HasSuffix(k.name, gateSuffix) && t.Has(name+k.name) })
	if gated || !t.auto {
		t.imply(key+"outlier_recovery", rp.Of(0.0)) // ekf_node never overrules a rejection threshold.
	}
	t.copyKeys(name, key, kind.keys)
	if gated {
		t.imply(key+"outliers", rp.Of(string(config.OutliersReject)))
		t.imply(key+"outlier_threshold", rp.Of(math.Inf(1)))
	}
	if relative := name + "_relative"; t.isTrue(relative) && t.isTrue(name+"_differential") {
		t.Warnf(relative, "has no effect, since %s_differential is true", name)
		t.write(relative, key+"relative", rp.Of(false))
	}
}

// isTrue reads a flag that the table may not have.
func (t *translator) isTrue(name string) bool { return t.Has(name) && t.Bool(name) }

// selected returns the states that a list of flags picks.
func (t *translator) selected(name string, states []string) []string {
	flags := t.Get(name).Bools
	if flags != nil && len(flags) != len(states) {
		t.Failf(name, "has %s, but needs %d: one for each of %s", rp.Quantity(len(flags), "value"), len(states), rp.List(states))
		return nil
	}
	var picked []string
	for i, flag := range flags {
		if flag {
			picked = append(picked, states[i])
		}
	}
	return picked
}

func (t *translator) control() {
	var axes, measured []string
	for _, axis := range t.selected("control_config", twistStates) {
		if slices.Contains(t.measured, "a"+axis[1:]) {
			measured = append(measured, axis)
		} else {
			axes = append(axes, axis)
		}
	}
	if measured != nil {
		t.Warnf("control_config", "selects %s, but an IMU measures that acceleration; as in ekf_node, the command is not used for it", rp.List(measured))
	} else if axes == nil {
		t.Warnf("use_control", "has no effect: control_config selects no velocity to command")
	}
	if axes == nil {
		return
	}
	t.imply("control.topic", rp.Of("cmd_vel"))
	t.write("control_config", "control.axes", rp.Of(axes))
	t.copyKeys("", "", ekfControlKeys)
	if t.Bool("stamped_control") {
		t.write("stamped_control", "control.type", rp.Of(rosmsg.TypeTwistStamped))
	}
	if timeout := t.Get("control_timeout"); timeout.Double != 0 {
		t.write("control_timeout", "control.timeout", timeout)
	} else {
		t.Warnf("control_timeout", "is absent or 0, with which ekf_node takes every command as stale; %g s is used", ekfControlTimeout)
		t.imply("control.timeout", rp.Of(ekfControlTimeout))
	}
}

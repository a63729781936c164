package draft

import (
	"bytes"
	"fmt"
	"maps"
	"math"
	"slices"
	"strconv"
	"strings"

	"github.com/drkf-ros/drkf/internal/estimate/config"
	"github.com/drkf-ros/drkf/internal/estimate/rigid"
	rp "github.com/drkf-ros/drkf/internal/ros/rosparam"
)

// page is a parameter file in the making.
type page struct {
	bytes.Buffer
	depth int
}

func (p *page) line(text string) { p.WriteString(strings.Repeat("  ", p.depth) + text + "\n") }

// comment wraps text at its spaces, which also keeps any line break out.
func (p *page) comment(text string) {
	const width = 110
	line := "#"
	for _, word := range strings.Fields(text) {
		if line != "#" && 2*p.depth+len(line)+len(word) >= width {
			p.line(line)
			line = "#  "
		}
		line += " " + printable(word)
	}
	p.line(line)
}

func (p *page) set(key string, v rp.Value) { p.line(key + ": " + v.YAML()) }

func (p *page) open(key string) {
	p.line(key + ":")
	p.depth++
}

// YAML returns the parameter file.
func (d *Draft) YAML() []byte {
	p := new(page)
	p.comment("A first parameter file, written by drkf init. Replay the bag with it, and read the report's verdict:")
	p.line("#   drkf replay THIS_FILE BAG --report report.html -o estimates.csv")
	for _, warning := range d.Warnings {
		p.comment("Check: " + warning + ".")
	}
	p.open("/**/drkf_node")
	p.open("ros__parameters")
	p.comment("The filter finds the noise as it runs, and estimates the sensors' biases.")
	p.set("noise", rp.Of("auto"))
	p.comment("Estimates per second. 0 publishes one for each measurement.")
	p.set("frequency", rp.Of(d.frequency()))
	if d.history > 0 {
		p.comment("In seconds. It leaves room for the messages on " + d.latest + ", which come late.")
		p.set("history_length", rp.Of(d.history))
	}
	if d.simulated {
		p.comment("The stamps follow /clock. On a real robot, set this to false.")
		p.set("use_sim_time", rp.Of(true))
	}
	if d.Model == string(config.RigidBody) {
		d.writeBody(p)
	} else {
		d.writePoint(p)
	}
	p.WriteString("\n")
	p.open("sensors")
	for _, s := range d.Sensors {
		s.write(p)
	}
	if lines := d.leftOutLines(); len(lines) > 0 {
		p.depth = 0
		p.WriteString("\n")
		p.comment("Left out. To fuse one of these after all, run drkf init with --topic for each topic that you want.")
		for _, line := range lines {
			p.comment(line)
		}
	}
	return p.Bytes()
}

// frequency follows the fastest sensor, within what a controller has use for.
func (d *Draft) frequency() float64 {
	const least, most, step = 10.0, 50.0, 5
	frequency := least
	for _, s := range d.Sensors {
		frequency = max(frequency, step*math.Round(s.Rate/step))
	}
	return min(frequency, most)
}

func (d *Draft) writeBody(p *page) {
	p.comment(strings.ToUpper(d.planarReason[:1]) + d.planarReason[1:] + ".")
	p.set("two_d_mode", rp.Of(d.Planar))
	p.WriteString("\n")
	d.writeFrames(p)
	if d.world == d.odom {
		p.comment(fmt.Sprintf("Publishes %s -> %s. %s", d.odom, d.base, d.tfAdvice))
	} else {
		p.comment(fmt.Sprintf("Publishes %s -> %s. %s", d.world, d.odom, d.tfAdvice))
	}
	p.set("publish_tf", rp.Of(true))
	p.WriteString("\n")
	p.open("model")
	p.set("type", rp.Of(d.Model))
	p.depth--
}

func (d *Draft) writeFrames(p *page) {
	p.set("base_link_frame", rp.Of(d.base))
	p.set("odom_frame", rp.Of(d.odom))
	p.set("world_frame", rp.Of(d.world))
}

func (d *Draft) writePoint(p *page) {
	p.WriteString("\n")
	d.writeFrames(p)
	p.WriteString("\n")
	p.comment("Nothing is measured along the robot's own axes, so it is taken as a point, with no heading.")
	p.open("model")
	p.set("type", rp.Of(d.Model))
	var axes []string
	for axis, name := range rigid.Names[:rigid.Roll] {
		if d.measures(func(state int) bool { return state == axis || state == rigid.Vx+axis }) {
			axes = append(axes, name)
		}
	}
	p.set("axes", rp.Of(axes))
	p.comment("In m²/s³: the speed may change by about 1 m/s in a second. drkf tune can fit it.")
	p.set("process_noise_density", rp.Of(1.0))
	p.depth--
}

func (s *Sensor) write(p *page) {
	p.open(s.Name)
	p.set("topic", rp.Of(s.Topic))
	p.set("type", rp.Of(s.Type))
	for _, note := range s.Notes {
		p.comment(note)
	}
	p.set("measures", rp.Of(s.Measures))
	if s.source.fields != nil {
		p.set("fields", rp.Of(s.fields()))
	}
	if r := s.source.radio; r != nil {
		r.write(p)
	}
	if s.covariance != nil {
		p.set("covariance", rp.Of(rounded(s.covariance, 'g', 3)))
	}
	if s.mount != nil {
		p.set("mount", rp.Of(rounded(s.mount, 'f', 6)))
	}
	if s.poseOfChild && s.mount == nil {
		p.comment("The pose is that of " + s.source.child + ", which tf places on the robot.")
		p.set("pose_use_child_frame", rp.Of(true))
	}
	if s.frame != "" {
		p.set("frame", rp.Of(s.frame))
	}
	if s.convention != "" {
		p.comment("By its attitude, gravity points up. So the attitude counts from north, east and down.")
		p.set("convention", rp.Of(s.convention))
	}
	if s.yawOffset != 0 {
		p.set("yaw_offset", rp.Of(rounded([]float64{s.yawOffset}, 'f', 3)[0]))
	}
	if s.timeOffset != 0 {
		p.set("time_offset", rp.Of(rounded([]float64{s.timeOffset}, 'f', 3)[0]))
	}
	if s.differential {
		p.set("differential", rp.Of(true))
	}
	if s.removeGravity {
		p.set("remove_gravitational_acceleration", rp.Of(true))
	}
	p.depth--
}

func (r *radio) write(p *page) {
	if r.fields != nil {
		p.set("fields", rp.Of(r.fields))
	}
	if r.labels != nil {
		p.set("anchor_fields", rp.Of(r.labels))
	}
	p.comment("The x, y and z of each anchor in the world frame.")
	p.open("anchors")
	for _, id := range slices.Sorted(maps.Keys(r.anchors)) {
		place := r.anchors[id]
		p.set(rp.Of(id).YAML(), rp.Of(rounded(place[:], 'f', 6)))
	}
	p.depth--
}

// rounded takes the format and precision of [strconv.FormatFloat].
func rounded(values []float64, format byte, precision int) []float64 {
	result := make([]float64, len(values))
	for i, v := range values {
		parsed, _ := strconv.ParseFloat(strconv.FormatFloat(v, format, precision, 64), 64) // It parses what it printed.
		if parsed != 0 {                                                                   // This keeps out −0.
			result[i] = parsed
		}
	}
	return result
}

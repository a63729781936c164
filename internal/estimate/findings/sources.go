package findings

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/drkf-ros/drkf/internal/estimate/config"
	"github.com/drkf-ros/drkf/internal/estimate/rigid"
	"github.com/drkf-ros/drkf/internal/estimate/sensor"
	"github.com/drkf-ros/drkf/internal/num/spatial"
)

// sources knows which sensor measures which state.
type sources struct {
	cfg *config.Config
	// reads marks, for each sensor, the states that it measures directly. On a rigid body that depends on
	// how it is mounted, which its first measurement shows.
	reads   [][]bool
	mounted []bool
	// started is set by the first estimate.
	started bool

	// drives is set for a rigid body whose forward speed is measured, and sideways where its sideways speed is too.
	drives, sideways bool
	// gaps holds the finding about states that nothing measures, if there are any.
	gaps []Finding
}

func newSources(cfg *config.Config) sources {
	s := sources{cfg: cfg, mounted: make([]bool, len(cfg.Sensors))}
	for i := range cfg.Sensors {
		s.reads = append(s.reads, statesRead(cfg, &cfg.Sensors[i], &sensor.Geometry{}))
	}
	s.update()
	return s
}

// mount takes the mounting of a sensor from its first measurement.
func (s *sources) mount(m *sensor.Measurement) {
	if i := m.Sensor; !s.mounted[i] && s.cfg.Model.Traits().Framed {
		s.mounted[i], s.reads[i] = true, statesRead(s.cfg, &s.cfg.Sensors[i], &m.Geometry)
		s.update()
	}
}

func (s *sources) update() {
	if s.cfg.Model.Traits().Framed {
		s.drives, s.sideways = s.measured(rigid.Vx), s.measured(rigid.Vy)
		s.gaps = s.bodyGaps()
		return
	}
	s.gaps = s.linearGaps()
}

// statesRead marks the model's states that a sensor measures directly.
func statesRead(cfg *config.Config, s *config.Sensor, geometry *sensor.Geometry) []bool {
	reads := make([]bool, len(cfg.Model.States))
	for row := range s.Rows() {
		c := s.C.RawRowView(row)
		if s.Anchors != nil {
			markRanged(reads, cfg)
			continue
		}
		if cfg.Model.Traits().Framed {
			markBodyStates(reads, floats.MaxIdx(c), s, geometry)
			continue
		}
		for state, weight := range c {
			reads[state] = reads[state] || weight != 0
		}
	}
	for state := range reads {
		reads[state] = reads[state] && (!cfg.Model.Planar || slices.Contains(rigid.Planar, state))
	}
	return reads
}

// markRanged marks the states that ranges give. It takes an anchor for each axis, among all the sensors,
// to bound the position; the worst that is then left is a mirror image.
func markRanged(reads []bool, cfg *config.Config) {
	places := map[[3]float64]bool{}
	for i := range cfg.Sensors {
		for _, anchor := range cfg.Sensors[i].Anchors {
			places[anchor.Position] = true
		}
	}
	for name, needed := range map[string]int{"x": 2, "y": 2, "z": 3} {
		if state := slices.Index(cfg.Model.States, name); state >= 0 {
			reads[state] = len(places) >= needed
		}
	}
}

// markBodyStates marks the body's states that lie along one of a sensor's own axes.
func markBodyStates(reads []bool, named int, s *config.Sensor, geometry *sensor.Geometry) {
	const leastShare = 0.5
	first, along := named-named%3, spatial.Axes[named%3]
	switch {
	case named >= rigid.Vx:
		along = geometry.Mount.Rotation.Rotate(along)
	case s.Differential:
		first += rigid.Vx
	}
	for axis, share := range spatial.Array(along) {
		reads[first+axis] = reads[first+axis] || math.Abs(share) >= leastShare
	}
}

// readers lists the sensors that measure a state.
func (s *sources) readers(state int) (sensors []int) {
	for i, reads := range s.reads {
		if reads[state] {
			sensors = append(sensors, i)
		}
	}
	return sensors
}

// measured reports whether any of the states has a sensor.
func (s *sources) measured(states ...int) bool {
	return slices.ContainsFunc(states, func(state int) bool { return s.readers(state) != nil })
}

// locates reports whether a sensor gives a rigid body's place in the plane.
func (s *sources) locates(i int) bool { return s.reads[i][rigid.X] && s.reads[i][rigid.Y] }

// wheelsKey names the list of what the sensor of the forward speed measures. It is empty where there is none.
func (s *sources) wheelsKey() string {
	wheels := s.readers(rigid.Vx)
	if wheels == nil {
		return ""
	}
	return sensorKey(&s.cfg.Sensors[wheels[0]], "measures")
}

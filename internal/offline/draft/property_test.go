package draft

import (
	"math"
	"math/rand/v2"
	"reflect"
	"testing"

	"github.com/drkf-ros/drkf/internal/num/spatial"
	"github.com/drkf-ros/drkf/internal/paramfile"
	"github.com/drkf-ros/drkf/internal/ros/rosmsg"
	"github.com/drkf-ros/drkf/internal/ros/rosparam"
)

// spoil changes some of a message's numbers and frames, in the same way for the same seed.
func spoil(v reflect.Value, random *rand.Rand) {
	switch v.Kind() {
	case reflect.Pointer:
		spoil(v.Elem(), random)
	case reflect.Struct:
		for _, field := range v.Fields() {
			spoil(field, random)
		}
	case reflect.Array, reflect.Slice:
		for i := range v.Len() {
			spoil(v.Index(i), random)
		}
	case reflect.String:
		if frames := []string{"", "map", "odom", "base_link", "imu"}; random.IntN(3) == 0 {
			v.SetString(frames[random.IntN(len(frames))])
		}
	case reflect.Float32, reflect.Float64:
		if factors := []float64{0, 0, -1, 57, 1e-30, 1e30, math.NaN(), math.Inf(1)}; random.IntN(12) == 0 {
			v.SetFloat(v.Float() * factors[random.IntN(len(factors))])
		}
	}
}

func TestEveryDraftLoadsWhateverTheDriversSend(t *testing.T) {
	names := []string{"/odom", "/vo", "/imu", "/imu2", "/fix", "/gps/vel", "/slam", "/tf_static", "/uwb"}
	var drafted int
	for seed := range uint64(40) {
		path := record(t, func(m moment) topics {
			attitude, all := m.imu("imu", spatial.Rotation{}), topics{}
			attitude.Orientation = m.pose().Orientation
			messages := []rosmsg.Message{
				m.odometry(), m.odometry(), m.imu("base_link", spatial.Rotation{}), attitude, m.fix(), m.overGround(),
				m.stamped("map", m.pose()), m.transform("base_link", "imu", spatial.Rotation{}), m.namedRange(),
			}
			for i, message := range messages {
				if random := rand.New(rand.NewPCG(seed, uint64(i))); random.IntN(5) < 2 {
					spoil(reflect.ValueOf(message), random)
					all[names[i]] = message
				}
			}
			return all
		})
		d, err := FromBag(t.Context(), path, placed("a"))
		if err != nil {
			d, err = FromBag(t.Context(), path, Options{})
		}
		if err != nil {
			continue
		}
		drafted++
		check(t, rosparam.CheckStrict("robot.yaml", d.YAML()))
		if _, err := paramfile.FromText("robot.yaml", d.YAML()); err != nil {
			t.Errorf("seed %d: %v\n%s", seed, err, d.YAML())
		}
	}
	if drafted < 25 {
		t.Errorf("only %d bags gave a draft", drafted)
	}
}

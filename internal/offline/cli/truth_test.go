package cli

import (
	"encoding/json"
	"fmt"
	"math"
	"path/filepath"
	"strings"
	"testing"

	"gonum.org/v1/gonum/spatial/r3"

	"github.com/drkf-ros/drkf/internal/num/spatial"
	"github.com/drkf-ros/drkf/internal/recording/replay"
)

const flyerConfig = `drkf_node:
  ros__parameters:
    radii: zero
    initial_state: [0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 2.0, 0.0, 0.25, 0.0, 0.0, 1.0, 0.0, 0.0, 0.0]
    model: {type: rigid_body}
    sensors:
      pose: {topic: pose, type: geometry_msgs/msg/PoseStamped, measures: [x, y, z, roll, pitch, yaw], covariance: 1.0e-10}
`

// flight is a climbing turn, seen from a frame. Each row takes the seconds, the position, the quaternion as x, y, z and w,
// the velocity in that frame, and the nanoseconds.
func flight(frame spatial.Pose, row string) string {
	var text strings.Builder
	for k := range 40 {
		t := float64(k) / 10
		pose := frame.Mul(spatial.Pose{Position: r3.Vec{X: 2 * math.Sin(t), Y: 2 - 2*math.Cos(t), Z: t / 4}, Rotation: spatial.FromEuler(0, 0, t)})
		p, v := pose.Position, pose.Rotation.Rotate(r3.Vec{X: 2, Z: 0.25})
		x, y, z, w := pose.Rotation.Quaternion()
		fmt.Fprintf(&text, row+"\n", fmt.Sprintf("%.1f", 1403636580+t), p.X, p.Y, p.Z, x, y, z, w, v.X, v.Y, v.Z, int64(1403636580e9)+int64(k)*1e8)
	}
	return text.String()
}

const (
	tumRow      = "%[1]v %[2]v %[3]v %[4]v %[5]v %[6]v %[7]v %[8]v"
	tumHeader   = "# ground truth trajectory\n# file: 'flight.bag'\n# timestamp tx ty tz qx qy qz qw\n"
	eurocRow    = "%[12]v,%[2]v,%[3]v,%[4]v,%[8]v,%[5]v,%[6]v,%[7]v,%[9]v,%[10]v,%[11]v,0,0,0,0,0,0"
	eurocHeader = "#timestamp, p_RS_R_x [m], p_RS_R_y [m], p_RS_R_z [m], q_RS_w [], q_RS_x [], q_RS_y [], q_RS_z [], " +
		"v_RS_R_x [m s^-1], v_RS_R_y [m s^-1], v_RS_R_z [m s^-1], b_w_RS_S_x [rad s^-1], b_w_RS_S_y [rad s^-1], b_w_RS_S_z [rad s^-1], " +
		"b_a_RS_S_x [m s^-2], b_a_RS_S_y [m s^-2], b_a_RS_S_z [m s^-2]\n"
)

func flyerArgs(t *testing.T) []string {
	poses := scratchFile(t, "pose.csv", "time x y z qx qy qz qw\n"+flight(spatial.Pose{}, tumRow))
	return []string{"replay", scratchFile(t, "flyer.yaml", flyerConfig), "--input", poses}
}

func TestTruthsAreReadAsTheyAreAndAligned(t *testing.T) {
	var same spatial.Pose
	turned := spatial.Pose{Position: r3.Vec{X: 500_000, Y: 5_300_000, Z: 400}, Rotation: spatial.FromEuler(0, 0, 2.5)}
	tilted := spatial.Pose{Position: r3.Vec{X: 1, Y: -2, Z: 3}, Rotation: spatial.FromEuler(1.5, -0.4, 2.5)}
	const pose = "--truth-columns=x,y,z,roll,pitch,yaw"
	for _, c := range []struct {
		truth, flags, scored string
		most                 float64
	}{
		{flight(same, tumRow), "", "x y z", 1e-4},
		{tumHeader + flight(same, tumRow), "", "x y z", 1e-4},
		{flight(same, tumRow), "-p=two_d_mode:=true", "x y", 1e-4},
		{flight(same, tumRow), "--truth-columns=yaw", "yaw", 1e-4},
		{eurocHeader + flight(same, eurocRow), "", "x y z", 1e-4},
		{eurocHeader + flight(same, eurocRow), "--truth-columns=yaw,x", "x yaw", 1e-4},
		{eurocHeader + flight(same, eurocRow), "--truth-columns=vx,vy", "vx vy", 0.2}, // Unturned, they would be 3 m/s out.
		{"t,north,east_mm\n" + flight(same, "%[1]v,%[3]v,%.12[2]fe3"), "--truth-columns=x=east_mm,y=north", "x y", 1e-4},
		{"t,y,x\n" + flight(same, "%[1]v,%[2]v,%[3]v"), "--truth-columns=x=y,y=x", "x y", 1e-4},
		{flight(same, "%[1]v,%[3]v,%[2]v"), "--truth-columns=x=3,y=2", "x y", 1e-4},
		{flight(turned, tumRow), "--truth-align=fit -p=two_d_mode:=true --truth-columns=x,y,yaw", "x y yaw", 1e-4},
		{flight(turned, tumRow), "--truth-align=start -p=two_d_mode:=true", "x y", 1e-4},
		{flight(tilted, tumRow), "--truth-align=fit " + pose, "x y z roll pitch yaw", 1e-4},
		{eurocHeader + flight(tilted, eurocRow), "--truth-align=start " + pose, "x y z roll pitch yaw", 1e-4},
	} {
		args := append(flyerArgs(t), "--truth", scratchFile(t, "truth.txt", c.truth))
		s := asJSON[replay.Summary](t, append(args, strings.Fields(c.flags)...)...)
		if scored := strings.Join(s.ScoredStates, " "); scored != c.scored || s.Scored != 40 || !(*s.RMSE < c.most) {
			t.Errorf("%.60q with %s: the RMSE is %g over %d, in %s", c.truth, c.flags, *s.RMSE, s.Scored, scored)
		}
	}
}

func TestAligningTurnsAKinematicModelsVelocities(t *testing.T) {
	fixes := scratchFile(t, "fixes.csv", "t,x,y\n"+flight(spatial.Pose{}, "%[1]v,%[2]v,%[3]v"))
	rmse := func(frame spatial.Pose) float64 {
		truth := scratchFile(t, "truth.csv", "t,x,y,vx,vy\n"+flight(frame, "%[1]v,%[2]v,%[3]v,%[9]v,%[10]v"))
		return *asJSON[replay.Summary](t, "replay", uwbConfig, "--input", fixes, "--truth", truth, "--truth-align=fit").RMSE
	}
	if here, there := rmse(spatial.Pose{}), rmse(spatial.Pose{Rotation: spatial.FromEuler(0, 0, 2)}); math.Abs(here-there) > 1e-9 {
		t.Errorf("the RMSE is %g in one frame and %g in another", here, there)
	}
}

// The robot drives north, and the filter starts with a yaw of zero.
func TestAligningAtTheStartWaitsForTheHeading(t *testing.T) {
	config := nodeFile(t, "noise: auto, two_d_mode: true, model: {type: rigid_body}, sensors: {"+
		"wheels: {type: nav_msgs/msg/Odometry, measures: [vx, vy, vyaw], covariance: 1.0e-4}, fix: {type: geometry_msgs/msg/PointStamped, measures: [x, y], covariance: 0.01}}")
	replayAt := func(speed float64) outcome {
		log, truth := "t,x,y,vx,vy,vyaw\n", "t,x,y,yaw\n"
		for k := range 100 {
			now := float64(k) / 10
			log += fmt.Sprintf("%.1f,0,%v,%v,0,0\n", now, speed*now, speed)
			truth += fmt.Sprintf("%.1f,%v,0,0\n", now, speed*now)
		}
		path := scratchFile(t, "log.csv", log)
		return drkf(t, "replay", config, "--input", "wheels="+path, "--input", "fix="+path, "--truth", scratchFile(t, "truth.csv", truth), "--truth-columns=x,y", "--truth-align=start", "--json")
	}
	var s replay.Summary
	if o := replayAt(1); json.Unmarshal([]byte(o.stdout), &s) != nil || *s.RMSE > 0.1 {
		t.Errorf("driving gave %+v", o)
	}
	if o := replayAt(0); o.status != 1 || !strings.Contains(o.stderr, "never finds one") {
		t.Errorf("standing gave %+v", o)
	}
}

func TestATruthThatCannotBeReadSaysWhatToGive(t *testing.T) {
	named := "t,east,north\n" + flight(spatial.Pose{}, "%[1]v,%[2]v,%[3]v")
	for _, c := range []struct{ truth, flags, want string }{
		{named, "", "--truth-columns x=COLUMN"},
		{named, "--truth-columns=east=x", "write STATE=COLUMN"},
		{named, "--truth-columns=x=west", `names "west", but the truth's columns are t, east, north`},
		{named, "--truth-columns=x=east,x=north", "twice"},
		{named, "--truth-columns=x=east,y=3", "every column by its number"},
		{named, "--truth-columns=x=9", "no column 9"},
		{named, "--truth-columns=x=east,yaw", "no value for yaw"},
		{named, "--truth-columns=x=east --truth-align=fit", "needs x and y"},
		{named, "--truth-columns=x=east,y=north --truth-align=start", "use --truth-align fit"},
		{named, "--truth-align=best", "fit or start"},
		{flight(spatial.Pose{}, "%[1]v %[2]v %[3]v %[4]v 1 2 3 4"), "", "no TUM trajectory"},
		{"t,x,y\n1.0,0,0\n2.0,0,0\n", "--truth-align=fit", "covers none"},
	} {
		args := append(flyerArgs(t), "--truth", scratchFile(t, "truth.csv", c.truth))
		if o := drkf(t, append(args, strings.Fields(c.flags)...)...); o.status == 0 || !strings.Contains(o.stderr, c.want) {
			t.Errorf("%s: status %d, and no %q in: %s", c.flags, o.status, c.want, o.stderr)
		}
	}
}

func TestATruthOnATopicInAnotherFrameIsWarnedOf(t *testing.T) {
	bag := filepath.Join(t.TempDir(), "truth.mcap")
	succeed(t, append(flyerArgs(t), "-p", "odom_frame:=mocap", "-o", bag)...)
	for flags, warned := range map[string]bool{"": true, "--truth-align=start": false, "-p=odom_frame:=mocap": false} {
		args := append(flyerArgs(t), bag, "--truth", "/odometry/filtered", "--json")
		o := drkf(t, append(args, strings.Fields(flags)...)...)
		if o.status != 0 || strings.Contains(o.stderr, `in the frame "mocap", and the estimates are in "odom"`) != warned {
			t.Errorf("with %q: status %d: %s", flags, o.status, o.stderr)
		}
	}
}

func TestAHeightThatThePlaneLeavesOutIsNoOverconfidence(t *testing.T) {
	truth := scratchFile(t, "truth.csv", "t,x,y,z\n"+flight(spatial.Pose{}, "%[1]v,%[2]v,%[3]v,%[4]v"))
	if s := asJSON[replay.Summary](t, append(flyerArgs(t), "--truth", truth, "-p", "two_d_mode:=true", "-p", "theta_w:=1.0")...); len(s.Findings) > 0 {
		t.Errorf("got %q", s.Findings)
	}
}

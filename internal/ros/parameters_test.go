package ros_test

import (
	"context"
	"errors"
	"slices"
	"strings"
	"testing"
	"testing/synctest"

	"github.com/google/go-cmp/cmp"
	"github.com/google/go-cmp/cmp/cmpopts"

	"github.com/drkf-ros/drkf/internal/ros"
	"github.com/drkf-ros/drkf/internal/ros/rosmsg"
	"github.com/drkf-ros/drkf/internal/ros/rosparam"
	"github.com/drkf-ros/drkf/internal/ros/rostest"
	"github.com/drkf-ros/drkf/internal/testenv"
)

// call calls one of the node's own parameter services.
func call[Response rosmsg.Message](t *testing.T, n rostest.LoggedNode, service string, request rosmsg.Message, response Response) Response {
	t.Helper()
	testenv.Check(t, testenv.Must(n.NewClient("~/"+service, request, response))(t).Call(t.Context(), request, response))
	return response
}

func double(name string, x float64) rosmsg.Parameter {
	return rosmsg.Parameter{Name: name, Value: rosmsg.ParameterValue{Type: rosmsg.ParameterDouble, DoubleValue: x}}
}

func setEach(t *testing.T, n rostest.LoggedNode, parameters ...rosmsg.Parameter) (successful []bool) {
	t.Helper()
	for _, r := range call(t, n, "set_parameters", &rosmsg.SetParametersRequest{Parameters: parameters}, &rosmsg.SetParametersResponse{}).Results {
		if r.Successful != (r.Reason == "") {
			t.Errorf("the result is %+v", r)
		}
		successful = append(successful, r.Successful)
	}
	return successful
}

func TestReadingParameters(t *testing.T) {
	rostest.InMemory(t, func(t *testing.T, w *rostest.Network) {
		n := join(t, w, "n", "-p gain:=2")
		testenv.Check(t, n.ServeParameters(nil))
		names := []string{"gain", "absent", "frame"}

		values := call(t, n, "get_parameters", &rosmsg.GetParametersRequest{Names: names}, &rosmsg.GetParametersResponse{}).Values
		want := []rosmsg.ParameterValue{double("", 2).Value, {}, {Type: rosmsg.ParameterString, StringValue: "odom"}}
		if diff := cmp.Diff(want, values, cmpopts.EquateEmpty()); diff != "" {
			t.Error(diff)
		}
		types := call(t, n, "get_parameter_types", &rosmsg.GetParameterTypesRequest{Names: names}, &rosmsg.GetParameterTypesResponse{}).Types
		if !slices.Equal(types, []uint8{3, 0, 4}) {
			t.Errorf("the types are %v", types)
		}
		d := call(t, n, "describe_parameters", &rosmsg.DescribeParametersRequest{Names: names}, &rosmsg.DescribeParametersResponse{}).Descriptors
		if len(d) != 3 || d[0].Description != "A gain." || d[0].AdditionalConstraints == "" || d[0].ReadOnly || d[1].Type != 0 || !d[2].ReadOnly {
			t.Errorf("the descriptors are %+v", d)
		}
	})
}

func TestListingParameters(t *testing.T) {
	rostest.InMemory(t, func(t *testing.T, w *rostest.Network) {
		n := join(t, w, "n", "")
		testenv.Check(t, n.ServeParameters(nil))
		for _, c := range []struct {
			prefixes       string
			depth          uint64
			names, parents string
		}{
			{"", 0, "frame gain noise.gps.r noise.q use_sim_time", "noise noise.gps"},
			{"", 1, "frame gain use_sim_time", ""},
			{"noise", 1, "noise.q", "noise"},
			{"gain noise.gps noi", 0, "gain noise.gps.r", "noise.gps"},
		} {
			request := &rosmsg.ListParametersRequest{Prefixes: strings.Fields(c.prefixes), Depth: c.depth}
			got := call(t, n, "list_parameters", request, &rosmsg.ListParametersResponse{}).Result
			if strings.Join(got.Names, " ") != c.names || strings.Join(got.Prefixes, " ") != c.parents {
				t.Errorf("%+v gave %+v", c, got)
			}
		}
	})
}

func TestALoadedDumpIsAppliedOnce(t *testing.T) {
	rostest.InMemory(t, func(t *testing.T, w *rostest.Network) {
		n, applied := join(t, w, "n", ""), 0
		testenv.Check(t, n.ServeParameters(func(context.Context, *rosparam.Set) error {
			applied++
			return nil
		}))
		names := n.Parameters().Names()
		var dump []rosmsg.Parameter
		for i, v := range call(t, n, "get_parameters", &rosmsg.GetParametersRequest{Names: names}, &rosmsg.GetParametersResponse{}).Values {
			dump = append(dump, rosmsg.Parameter{Name: names[i], Value: v})
		}
		for want, load := range [][]rosmsg.Parameter{dump, append(dump, double("gain", 5), double("noise.gps.r", 6))} {
			if got := setEach(t, n, load...); len(got) != len(load) || slices.Contains(got, false) || applied != want {
				t.Errorf("the results are %v after %d calls of apply, want %d", got, applied, want)
			}
		}
	})
}

func TestRefusalsKeepTheOldValue(t *testing.T) {
	rostest.InMemory(t, func(t *testing.T, w *rostest.Network) {
		n := join(t, w, "n", "-r __ns:=/a")
		events := rostest.Collect[rosmsg.ParameterEvent](t, n.Node, "/parameter_events", ros.Reliable(10))
		testenv.Check(t, n.ServeParameters(func(_ context.Context, next *rosparam.Set) error {
			if next.Real("gain") > 100 {
				return errors.New("no stable filter has that gain")
			}
			return nil
		}))
		got := setEach(t, n, double("gain", 101), double("noise.gps.r", 7), double("gain", -1), double("absent", 1))
		if !slices.Equal(got, []bool{false, true, false, false}) {
			t.Errorf("the results are %v", got)
		}
		err := testenv.Must(n.RemoteParameters("/a/n"))(t).Set(t.Context(),
			rosparam.Parameter{Name: "noise.gps.r", Value: rosparam.Of(8.0)}, rosparam.Parameter{Name: "gain", Value: rosparam.Of(200.0)})
		if err == nil || !strings.Contains(err.Error(), "no stable filter") {
			t.Errorf("the atomic set gave %v", err)
		}
		if set := n.Parameters(); set.Real("gain") != 1 || set.Real("noise.gps.r") != 7 {
			t.Errorf("gain is %v and noise.gps.r is %v", set.Real("gain"), set.Real("noise.gps.r"))
		}
		n.WantLogged(t, "refused a parameter change: no stable filter", 2)

		drain(n)
		all := events.Messages()
		if len(all) != 2 || len(all[0].NewParameters) != 5 || all[1].Node != "/a/n" {
			t.Fatalf("the events are %+v", all)
		}
		if diff := cmp.Diff([]rosmsg.Parameter{double("noise.gps.r", 7)}, all[1].ChangedParameters, cmpopts.EquateEmpty()); diff != "" {
			t.Error(diff)
		}
	})
}

func TestASlowChangeHoldsUpNeitherReadsNorMessages(t *testing.T) {
	rostest.InMemory(t, func(t *testing.T, w *rostest.Network) {
		n, solved, done := join(t, w, "n", ""), make(chan error), make(chan error)
		testenv.Check(t, n.ServeParameters(func(context.Context, *rosparam.Set) error { return <-solved }))
		tool, inbox := join(t, w, "tool", ""), rostest.Collect[rosmsg.PointStamped](t, n.Node, "fix", ros.Reliable(1))
		remote := testenv.Must(tool.RemoteParameters("/n"))(t)
		rostest.Spin(t, n.Node)
		wantGain := func(want float64) {
			t.Helper()
			if got := testenv.Must(remote.Get(t.Context(), "gain"))(t); got.Double != want {
				t.Errorf("gain is %v, want %v", got.Double, want)
			}
		}
		go func() { done <- remote.Set(t.Context(), rosparam.Parameter{Name: "gain", Value: rosparam.Of(2)}) }()
		synctest.Wait()
		wantGain(1)
		fix := new(rosmsg.PointStamped)
		testenv.Check(t, testenv.Must(tool.NewPublisher("fix", fix, ros.Reliable(1)))(t).Publish(fix))
		inbox.Wait(t, 1)
		solved <- nil
		testenv.Check(t, <-done)
		wantGain(2)
	})
}

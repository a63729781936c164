package ros_test

import (
	"context"
	"slices"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/drkf-ros/drkf/internal/ros"
	"github.com/drkf-ros/drkf/internal/ros/rosmsg"
	"github.com/drkf-ros/drkf/internal/ros/rostest"
	"github.com/drkf-ros/drkf/internal/testenv"
)

func TestASlowHandlerDelaysNoOtherServiceNorClose(t *testing.T) {
	rostest.InMemory(t, func(t *testing.T, w *rostest.Network) {
		server, caller := join(t, w, "server", "-r rosservice://quick:=renamed"), join(t, w, "caller", "")
		server.ServeTrigger(t, "slow", func(ctx context.Context) { <-ctx.Done() })
		server.ServeTrigger(t, "quick", nil)
		for name, want := range map[string]string{"slow": "/slow did not reply", "absent": "no node offers /absent"} {
			ctx, cancel := context.WithTimeout(t.Context(), time.Second)
			if _, err := caller.Trigger(ctx, name); err == nil || !strings.Contains(err.Error(), want) {
				t.Errorf("got %v, want %q", err, want)
			}
			cancel()
		}
		if got := testenv.Must(caller.Trigger(t.Context(), "renamed"))(t); got != "quick" {
			t.Errorf("the reply is %q", got)
		}
		testenv.Check(t, server.Close())
	})
}

func TestClientsKeepOnlyTheirOwnReplies(t *testing.T) {
	rostest.InMemory(t, func(t *testing.T, w *rostest.Network) {
		testenv.Check(t, ros.Serve(join(t, w, "server", "").Node, "echo", func(_ context.Context, in *rosmsg.ListParametersRequest, out *rosmsg.ListParametersResponse) {
			time.Sleep(time.Second)
			out.Result.Names = in.Prefixes
		}))
		caller := join(t, w, "caller", "")
		for range 2 {
			client := testenv.Must(caller.NewClient("echo", &rosmsg.ListParametersRequest{}, &rosmsg.ListParametersResponse{}))(t)
			for range 2 {
				word := []string{time.Now().String()}
				go func() {
					var out rosmsg.ListParametersResponse
					if err := client.Call(t.Context(), &rosmsg.ListParametersRequest{Prefixes: word}, &out); !slices.Equal(out.Result.Names, word) {
						t.Errorf("%q came back as %q, %v", word, out.Result.Names, err)
					}
				}()
				time.Sleep(time.Millisecond)
			}
		}
		time.Sleep(time.Minute)
		synctest.Wait()
	})
}

package ros_test

import (
	"context"
	"errors"
	"slices"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/drkf-ros/drkf/internal/ros"
	"github.com/drkf-ros/drkf/internal/ros/rosmsg"
)

func serveTrigger(t *testing.T, n testNode, name string, work func(context.Context)) {
	check(t, ros.Serve(n.Node, name, func(ctx context.Context, _ *rosmsg.TriggerRequest, out *rosmsg.TriggerResponse) {
		work(ctx)
		out.Success, out.Message = true, name
	}))
}

func trigger(ctx context.Context, t *testing.T, n testNode, name string) (string, error) {
	client := must(n.NewClient(name, &rosmsg.TriggerRequest{}, &rosmsg.TriggerResponse{}))(t)
	var response rosmsg.TriggerResponse
	err := client.Call(ctx, &rosmsg.TriggerRequest{}, &response)
	return response.Message, errors.Join(err, client.Close())
}

func TestASlowHandlerDelaysNoOtherServiceNorClose(t *testing.T) {
	inWorld(t, func(t *testing.T, w *world) {
		server, caller := w.node("server", "-r rosservice://quick:=renamed"), w.node("caller", "")
		serveTrigger(t, server, "slow", func(ctx context.Context) { <-ctx.Done() })
		serveTrigger(t, server, "quick", func(context.Context) {})
		for name, want := range map[string]string{"slow": "/slow did not reply", "absent": "no node offers /absent"} {
			ctx, cancel := context.WithTimeout(t.Context(), time.Second)
			if _, err := trigger(ctx, t, caller, name); err == nil || !strings.Contains(err.Error(), want) {
				t.Errorf("got %v, want %q", err, want)
			}
			cancel()
		}
		if got := must(trigger(t.Context(), t, caller, "renamed"))(t); got != "quick" {
			t.Errorf("the reply is %q", got)
		}
		check(t, server.Close())
	})
}

func TestClientsKeepOnlyTheirOwnReplies(t *testing.T) {
	inWorld(t, func(t *testing.T, w *world) {
		check(t, ros.Serve(w.node("server", "").Node, "echo", func(_ context.Context, in *rosmsg.ListParametersRequest, out *rosmsg.ListParametersResponse) {
			time.Sleep(time.Second)
			out.Result.Names = in.Prefixes
		}))
		caller := w.node("caller", "")
		for range 2 {
			client := must(caller.NewClient("echo", &rosmsg.ListParametersRequest{}, &rosmsg.ListParametersResponse{}))(t)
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

package ros

import (
	"context"
	"errors"
	"slices"
	"strings"
	"sync"

	"github.com/drkf-ros/drkf/internal/ros/rosmsg"
	"github.com/drkf-ros/drkf/internal/ros/rosparam"
)

// Parameters returns the set now in force.
func (n *Node) Parameters() *rosparam.Set { return n.parameters.Load() }

// Apply puts a checked set of parameters into effect, or refuses it with an error
// whose text the caller is shown. It may take long. While it runs, Node.Parameters
// is still the old set. Its context ends when the node closes.
type Apply func(ctx context.Context, next *rosparam.Set) error

// ServeParameters offers the six parameter services and publishes /parameter_events.
// apply is called for each request that changes something; nil accepts them all.
// The node itself acts on use_sim_time, once apply has accepted it.
func (n *Node) ServeParameters(apply Apply) error {
	if n.Parameters() == nil {
		return errors.New("the node was made without parameters")
	}
	events, err := n.NewPublisher("/parameter_events", &rosmsg.ParameterEvent{}, Reliable(1000))
	if err != nil {
		return err
	}
	p := &parameterServer{node: n, apply: apply, events: events}
	p.publishEvent(nil, n.Parameters())
	return errors.Join(
		Serve(n, "~/describe_parameters", p.describe),
		Serve(n, "~/get_parameter_types", p.types),
		Serve(n, "~/get_parameters", p.get),
		Serve(n, "~/list_parameters", p.list),
		Serve(n, "~/set_parameters", p.setEach),
		Serve(n, "~/set_parameters_atomically", p.setAtomically),
	)
}

type parameterServer struct {
	node    *Node
	apply   Apply
	events  *Publisher
	setting sync.Mutex // held while either service changes the set
}

// describe, like types and get, answers an undeclared name with the type "not set".
func (p *parameterServer) describe(_ context.Context, in *rosmsg.DescribeParametersRequest, out *rosmsg.DescribeParametersResponse) {
	set := p.node.Parameters()
	for _, name := range in.Names {
		d, _ := set.Describe(name)
		out.Descriptors = append(out.Descriptors, rosmsg.ParameterDescriptor{
			Name: name, Type: uint8(d.Type), Description: d.Description, AdditionalConstraints: d.Constraints,
			ReadOnly: d.ReadOnly, DynamicTyping: d.DynamicTyping,
		})
	}
}

func (p *parameterServer) types(_ context.Context, in *rosmsg.GetParameterTypesRequest, out *rosmsg.GetParameterTypesResponse) {
	set := p.node.Parameters()
	for _, name := range in.Names {
		value, _ := set.Get(name)
		out.Types = append(out.Types, uint8(value.Type))
	}
}

func (p *parameterServer) get(_ context.Context, in *rosmsg.GetParametersRequest, out *rosmsg.GetParametersResponse) {
	set := p.node.Parameters()
	for _, name := range in.Names {
		value, _ := set.Get(name)
		out.Values = append(out.Values, valueMessage(value))
	}
}

func (p *parameterServer) list(_ context.Context, in *rosmsg.ListParametersRequest, out *rosmsg.ListParametersResponse) {
	result := &out.Result
	for _, name := range p.node.Parameters().Names() {
		if !listed(name, in.Prefixes, in.Depth) {
			continue
		}
		result.Names = append(result.Names, name)
		if dot := strings.LastIndexByte(name, '.'); dot >= 0 {
			result.Prefixes = append(result.Prefixes, name[:dot])
		}
	}
	slices.Sort(result.Prefixes)
	result.Prefixes = slices.Compact(result.Prefixes)
}

// listed follows Jazzy's rclcpp: depth counts the levels below a prefix, and zero has no limit.
func listed(name string, prefixes []string, depth uint64) bool {
	shallow := func(rest string) bool { return depth == 0 || uint64(strings.Count(rest, ".")) < depth }
	if len(prefixes) == 0 {
		return shallow(name)
	}
	return slices.ContainsFunc(prefixes, func(prefix string) bool {
		rest, below := strings.CutPrefix(name, prefix+".")
		return name == prefix || below && shallow(rest)
	})
}

// setEach first tries the request as a whole, so that a loaded file costs one
// call of apply and values that are valid only together can change together.
// If that is refused, each parameter succeeds or fails alone, in order.
func (p *parameterServer) setEach(ctx context.Context, in *rosmsg.SetParametersRequest, out *rosmsg.SetParametersResponse) {
	p.setting.Lock()
	defer p.setting.Unlock()
	whole := p.set(ctx, in.Parameters)
	for i := range in.Parameters {
		result := whole
		if whole != nil && len(in.Parameters) > 1 {
			result = p.set(ctx, in.Parameters[i:i+1])
		}
		out.Results = append(out.Results, p.result(result))
	}
}

func (p *parameterServer) setAtomically(ctx context.Context, in *rosmsg.SetParametersAtomicallyRequest, out *rosmsg.SetParametersAtomicallyResponse) {
	p.setting.Lock()
	defer p.setting.Unlock()
	out.Result = p.result(p.set(ctx, in.Parameters))
}

// result also logs a refusal, because `ros2 param set` exits with 0 after one.
func (p *parameterServer) result(err error) rosmsg.SetParametersResult {
	if err == nil {
		return rosmsg.SetParametersResult{Successful: true}
	}
	p.node.log.Warnf("refused a parameter change: %v", err)
	return rosmsg.SetParametersResult{Reason: err.Error()}
}

// set makes all the changes or none.
func (p *parameterServer) set(ctx context.Context, messages []rosmsg.Parameter) error {
	if ctx.Err() != nil {
		return errors.New("the node is shutting down")
	}
	changes := make([]rosparam.Parameter, len(messages))
	for i, m := range messages {
		changes[i] = rosparam.Parameter{Name: m.Name, Value: valueOf(m.Value)}
	}
	old := p.node.Parameters()
	next, err := old.With(changes...)
	if err != nil || next == old {
		return err
	}
	if p.apply != nil {
		if err := p.apply(ctx, next); err != nil {
			return err
		}
	}
	p.node.parameters.Store(next)
	if simulated := next.Bool(rosparam.UseSimTime.Name); simulated != old.Bool(rosparam.UseSimTime.Name) {
		if err := p.node.clock.setSimulated(simulated); err != nil {
			p.node.log.Errorf("cannot change the source of time: %v", err)
		}
		p.node.clock.jump()
	}
	p.publishEvent(old, next)
	return nil
}

func (p *parameterServer) publishEvent(old, next *rosparam.Set) {
	added, changed, deleted := next.Changes(old)
	err := p.events.Publish(&rosmsg.ParameterEvent{
		Stamp: rosmsg.TimeOf(p.node.clock.Now()), Node: p.node.name.String(),
		NewParameters: parameterMessages(added), ChangedParameters: parameterMessages(changed), DeletedParameters: parameterMessages(deleted),
	})
	if err != nil {
		p.node.log.Errorf("cannot publish a parameter event: %v", err)
	}
}

func parameterMessages(parameters []rosparam.Parameter) []rosmsg.Parameter {
	messages := make([]rosmsg.Parameter, len(parameters))
	for i, p := range parameters {
		messages[i] = rosmsg.Parameter{Name: p.Name, Value: valueMessage(p.Value)}
	}
	return messages
}

func valueMessage(v rosparam.Value) rosmsg.ParameterValue {
	return rosmsg.ParameterValue{
		Type: uint8(v.Type), BoolValue: v.Bool, IntegerValue: v.Integer, DoubleValue: v.Double, StringValue: v.String,
		ByteArrayValue: v.Bytes, BoolArrayValue: v.Bools, IntegerArrayValue: v.Integers, DoubleArrayValue: v.Doubles, StringArrayValue: v.Strings,
	}
}

func valueOf(m rosmsg.ParameterValue) rosparam.Value {
	return rosparam.Value{
		Type: rosparam.Type(m.Type), Bool: m.BoolValue, Integer: m.IntegerValue, Double: m.DoubleValue, String: m.StringValue,
		Bytes: m.ByteArrayValue, Bools: m.BoolArrayValue, Integers: m.IntegerArrayValue, Doubles: m.DoubleArrayValue, Strings: m.StringArrayValue,
	}
}

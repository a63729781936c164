package ros

import (
	"context"
	"errors"
	"fmt"

	"github.com/drkf-ros/drkf/internal/ros/rosmsg"
	"github.com/drkf-ros/drkf/internal/ros/rosparam"
)

// RemoteParameters reads and changes the parameters of another node.
type RemoteParameters struct {
	get, set *Client
}

// RemoteParameters reaches the node with the given full name, which need not be running yet.
func (n *Node) RemoteParameters(node string) (*RemoteParameters, error) {
	get, err := n.NewClient(node+"/get_parameters", &rosmsg.GetParametersRequest{}, &rosmsg.GetParametersResponse{})
	if err != nil {
		return nil, err
	}
	set, err := n.NewClient(node+"/set_parameters_atomically", &rosmsg.SetParametersAtomicallyRequest{}, &rosmsg.SetParametersAtomicallyResponse{})
	if err != nil {
		return nil, errors.Join(err, get.Close())
	}
	return &RemoteParameters{get: get, set: set}, nil
}

// Get returns a parameter's value, whose type is NotSet if it has none.
func (r *RemoteParameters) Get(ctx context.Context, name string) (rosparam.Value, error) {
	var response rosmsg.GetParametersResponse
	err := r.get.Call(ctx, &rosmsg.GetParametersRequest{Names: []string{name}}, &response)
	if err != nil || len(response.Values) == 0 {
		return rosparam.Value{}, err
	}
	return valueOf(response.Values[0]), nil
}

// Set makes all the changes or none. A refusal is an error that gives the node's reason.
func (r *RemoteParameters) Set(ctx context.Context, changes ...rosparam.Parameter) error {
	var response rosmsg.SetParametersAtomicallyResponse
	if err := r.set.Call(ctx, &rosmsg.SetParametersAtomicallyRequest{Parameters: parameterMessages(changes)}, &response); err != nil {
		return err
	}
	if !response.Result.Successful {
		return fmt.Errorf("refused: %s", response.Result.Reason)
	}
	return nil
}

// Package install tests each way of installing drkf but colcon's, from the commit that is checked out.
package install

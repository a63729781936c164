# The paper's filter, with radii set by hand, on the position fixes of an ultra-wideband tag.
#
#   ros2 launch drkf drkf.launch.py params_file:=fixed_radii.yaml
#   drkf replay fixed_radii.yaml --input uwb=fixes.csv
/**/drkf_node:                # in any namespace
  ros__parameters:
    mode: time_varying        # the default; or steady_state

    # Each radius says how wrong a nominal noise may be. It adds about that
    # much to the standard deviation. With all three at 0 this is a Kalman filter.
    theta_w: 0.05             # the process noise in one step of model.dt
    theta_v: 2.0              # each sensor without its own: the fixes are far worse than their data sheet
    theta_x0: 0.0             # the prior

    model:
      type: constant_velocity # states x, y, vx, vy
      axes: ["x", "y"]        # quoted, because ROS reads a bare y as true
      dt: 0.1                 # the design period; real steps follow the stamps
      process_noise_density: 1.0

    sensors:
      uwb:
        topic: uwb/position
        type: geometry_msgs/msg/PointStamped
        measures: ["x", "y"]
        covariance: 0.0025    # one number, a diagonal or a full matrix

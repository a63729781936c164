# The paper's tracking task in closed loop. sim_node plays a point mass and publishes the reference,
# drkf_node filters its position, and mpc_node steers it from the estimate.
#
#   ros2 launch drkf mpc.launch.py
/**/sim_node:
  ros__parameters:
    dt: 0.2
    initial_state: [0.0, 0.0, 2.5, 1.0] # on the reference; every true noise is 0.02 I
    reference_steps: 25                 # x = 5 sin(t/2) and y = t, this far ahead
    control_timeout: 1.0                # should the controller die, its last input ends

/**/drkf_node:
  ros__parameters:
    # The radii make up for the wrong nominals. Try: ros2 param set /drkf_node theta_w 0
    theta_w: 0.25
    theta_v: 0.05
    model:
      type: linear
      dt: 0.2
      states: ["x", "y", "vx", "vy"]
      A: [1.0, 0.0, 0.2, 0.0,
          0.0, 1.0, 0.0, 0.2,
          0.0, 0.0, 1.0, 0.0,
          0.0, 0.0, 0.0, 1.0]
      B: [0.02, 0.0,
          0.0, 0.02,
          0.2, 0.0,
          0.0, 0.2]
      process_noise_covariance: 0.0001  # 200 times too small
    sensors:
      position:
        topic: sim_node/point
        type: geometry_msgs/msg/PointStamped
        measures: ["x", "y"]
        covariance: 0.02
    control:
      topic: control                    # the known input, from mpc_node
      timeout: 1.0                      # as the plant's

/**/mpc_node:
  ros__parameters:
    model:
      type: constant_velocity           # the A and B above, in short: the inputs are accelerations
      axes: ["x", "y"]
      dt: 0.2
    horizon: 10
    state_weight: [10.0, 10.0, 1.0, 1.0]
    input_weight: 0.1
    # The paper has no bounds. These are in m/s^2, and seldom reached. Try: ros2 param set /mpc_node input_max 2.0
    input_min: [-8.0, -8.0]
    input_max: [8.0, 8.0]

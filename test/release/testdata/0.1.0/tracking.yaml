# The paper's tracking task: a point mass in the plane whose position is measured.
# sim_node plays the plant, and drkf_node filters it with a process noise that is far too small.
# mpc.yaml adds the controller.
#
#   ros2 launch drkf sim.launch.py
/**/sim_node:
  ros__parameters:
    # A, B and C default to the point mass.
    dt: 0.2
    process_noise_covariance: 0.02      # the true noises
    measurement_noise_covariance: 0.02
    distribution: gaussian              # or u_quadratic
    seed: 1

/**/drkf_node:
  ros__parameters:
    # The radii make up for the wrong nominals. Try: ros2 param set /drkf_node theta_w 0
    theta_w: 0.25
    theta_v: 0.05

    model:
      type: linear                      # x' = A x + B u + w, in steps of dt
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
      process_noise_covariance: 0.0001

    sensors:
      position:
        topic: sim_node/point
        type: geometry_msgs/msg/PointStamped
        measures: ["x", "y"]
        covariance: 0.02

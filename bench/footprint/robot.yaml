# One file for ekf_node and drkf_node: 15 states, nine values of an IMU and four of odometry.
/**:
  ros__parameters:
    radii: default  # robust gains; ekf_node ignores this key
    frequency: 50.0  # each node is then given a slightly different one
    two_d_mode: false
    publish_tf: true
    print_diagnostics: true
    odom0: odom
    odom0_config: [false, false, false, false, false, false,
                   true, true, true, false, false, true,
                   false, false, false]
    imu0: imu
    imu0_config: [false, false, false, true, true, true,
                  false, false, false, true, true, true,
                  true, true, true]

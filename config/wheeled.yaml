# A wheeled robot on a floor, with wheel odometry and an IMU.
# Publishes odometry/filtered and the transform odom -> base_link.
#
#   ros2 launch drkf drkf.launch.py params_file:=wheeled.yaml
/**/drkf_node:                # in any namespace
  ros__parameters:
    frequency: 50.0           # 0 publishes once for each measurement
    two_d_mode: true
    publish_tf: true          # turn the drive controller's own odom transform off
    odom_frame: odom
    base_link_frame: base_link

    noise: auto               # chooses the process noise, radii, outlier rule and gyro bias

    model:
      type: rigid_body        # x y z roll pitch yaw vx vy vz vroll vpitch vyaw ax ay az

    sensors:
      wheels:
        topic: odom
        type: nav_msgs/msg/Odometry
        # Fuse the speeds, not the pose that was summed from them. A robot that
        # cannot move sideways reports vy = 0, which is worth fusing too.
        measures: ["vx", "vy", "vyaw"]
        # covariance: [0.0025, 0.0001, 0.01]   # without it, the messages' own is used
      imu:
        topic: imu/data
        type: sensor_msgs/msg/Imu
        measures: ["vyaw"]
        # tf must join the messages' frame to base_link. Or give the mounting here:
        # mount: [0.1, 0.0, 0.2, 0.0, 0.0, 0.0]

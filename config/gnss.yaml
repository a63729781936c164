# An outdoor robot with wheel odometry, a gyro and a GNSS receiver, in one node.
# Publishes odometry/filtered in the map frame, whose axes point east, north and up.
#
#   ros2 launch drkf drkf.launch.py params_file:=gnss.yaml
/**/drkf_node:                # in any namespace
  ros__parameters:
    noise: auto               # follows the fixes' real noise, and weighs down multipath
    frequency: 30.0
    two_d_mode: true
    history_length: 1.0       # fixes that come up to this late are fused in stamp order

    # The node publishes map -> odom. That needs odom -> base_link from another
    # node, such as the drive controller or a second filter with wheeled.yaml.
    world_frame: map
    publish_tf: true

    # The map's origin: latitude, longitude and altitude. Without it, the first fix.
    # datum: [37.5563, 127.0448, 40.0]

    model:
      type: rigid_body

    sensors:
      wheels:
        topic: odom
        type: nav_msgs/msg/Odometry
        measures: ["vx", "vy"]
      imu:
        topic: imu/data
        type: sensor_msgs/msg/Imu
        # With no compass, the heading is found from the first metres of travel.
        # Add "yaw" only if the IMU gives it from the east, counter-clockwise.
        measures: ["vyaw"]
      gnss:
        topic: gps/fix
        type: sensor_msgs/msg/NavSatFix
        measures: ["x", "y"]  # east and north; tf gives the antenna's lever arm

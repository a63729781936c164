# A drone with an IMU, and a pose from motion capture or visual odometry.
# Publishes odometry/filtered and the transform odom -> base_link.
#
#   ros2 launch drkf drkf.launch.py params_file:=drone.yaml
/**/drkf_node:                # in any namespace
  ros__parameters:
    noise: auto               # the IMU drives the prediction, and its biases are estimated
    frequency: 0.0            # publishes once for each measurement
    publish_tf: true

    model:
      type: rigid_body

    sensors:
      imu:
        topic: imu/data
        type: sensor_msgs/msg/Imu
        measures: ["vroll", "vpitch", "vyaw", "ax", "ay", "az"]
        remove_gravitational_acceleration: true
        # covariance: [1.0e-4, 1.0e-4, 1.0e-4, 0.01, 0.01, 0.01]   # without it, the messages' own is used
      pose:
        topic: pose
        type: geometry_msgs/msg/PoseStamped
        measures: ["x", "y", "z", "roll", "pitch", "yaw"]
        covariance: [0.0025, 0.0025, 0.0025, 4.0e-4, 4.0e-4, 4.0e-4]   # 5 cm and 0.02 rad, squared

# A wheeled robot that finds its place from ranges to ultra-wideband anchors.
# Publishes odometry/filtered in the map frame, which is that of the anchors.
#
#   ros2 launch drkf drkf.launch.py params_file:=ranges.yaml
/**/drkf_node:                # in any namespace
  ros__parameters:
    noise: auto               # also estimates how much too long the radios read
    frequency: 30.0
    two_d_mode: true

    # The node publishes map -> odom. That needs odom -> base_link from another node.
    world_frame: map
    publish_tf: true

    model:
      type: rigid_body

    sensors:
      wheels:
        topic: odom
        type: nav_msgs/msg/Odometry
        measures: ["vx", "vy", "vyaw"]
      uwb:
        topic: uwb/range
        type: sensor_msgs/msg/Range
        measures: ["range"]
        covariance: 0.01      # the data sheet's 10 cm, squared
        mount: [0.0, 0.0, 0.4, 0.0, 0.0, 0.0]   # the tag, from base_link
        anchors:              # each message's frame_id names its anchor; x, y, z in metres
          a0: [0.0, 0.0, 2.0]
          a1: [10.0, 0.0, 2.0]
          a2: [10.0, 8.0, 2.0]
          a3: [0.0, 8.0, 2.0]

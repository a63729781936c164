# Smooths the position fixes of an ultra-wideband tag. If the radio gives its ranges, ranges.yaml is more accurate.
#
#   ros2 launch drkf drkf.launch.py params_file:=uwb.yaml
#   drkf replay uwb.yaml --input uwb=fixes.csv
/**/drkf_node:                # in any namespace
  ros__parameters:
    noise: auto               # follows the fixes' real noise, and weighs down wild ones

    model:
      type: constant_velocity # states x, y, vx, vy
      axes: ["x", "y"]        # quoted, because ROS reads a bare y as true
      dt: 0.1                 # the design period; real steps follow the stamps

    sensors:
      uwb:
        topic: uwb/position
        type: geometry_msgs/msg/PointStamped
        measures: ["x", "y"]
        covariance: 0.0025    # the data sheet's 5 cm, squared

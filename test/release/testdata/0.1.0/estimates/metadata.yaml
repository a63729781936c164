rosbag2_bagfile_information:
    version: 5
    storage_identifier: sqlite3
    duration:
        nanoseconds: 1100000000
    starting_time:
        nanoseconds_since_epoch: 0
    message_count: 48
    topics_with_message_count:
        - topic_metadata:
            name: /odometry/filtered
            type: nav_msgs/msg/Odometry
            serialization_format: cdr
            offered_qos_profiles: ""
          message_count: 12
        - topic_metadata:
            name: /drkf_node/estimate
            type: drkf/msg/StateEstimate
            serialization_format: cdr
            offered_qos_profiles: ""
          message_count: 12
        - topic_metadata:
            name: /drkf_node/state
            type: std_msgs/msg/Float64MultiArray
            serialization_format: cdr
            offered_qos_profiles: ""
          message_count: 12
        - topic_metadata:
            name: /drkf_node/covariance
            type: std_msgs/msg/Float64MultiArray
            serialization_format: cdr
            offered_qos_profiles: ""
          message_count: 12
    compression_format: ""
    compression_mode: ""
    relative_file_paths:
        - estimates_0.db3
    files:
        - path: estimates_0.db3
          duration:
            nanoseconds: 1100000000
          starting_time:
            nanoseconds_since_epoch: 0
          message_count: 48

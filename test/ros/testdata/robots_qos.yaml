# The player keeps only ten messages of a topic by default, and so loses some on a busy machine.
/imu/data: &deep {reliability: reliable, durability: volatile, history: keep_last, depth: 5000}
/husky_velocity_controller/odom: *deep
/jackal_velocity_controller/odom: *deep

# One estimate of the distributionally robust Kalman filter.

# The time that the estimate holds for, and the frame of its positions.
std_msgs/Header header

# The states, and their values in the same order.
string[] state_names
float64[] state

# Covariance of the error under the least-favourable noise: n x n, row-major.
float64[] covariance

# "time_varying" or "steady_state".
string mode

# Wasserstein radii of the process noise and of the initial state.
float64 theta_w
float64 theta_x0

# The sensors, and the radius of each one's noise in the same order.
string[] sensor_names
float64[] theta_v

# Mean squared error under the least-favourable noise, and the solver's certified gap on it.
float64 worst_case_mse
float64 gap

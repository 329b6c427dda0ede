# Each value is the mean of three axes at rest. A moving vehicle adds to them.
gyroscope_noise_density: 7.0178e-03
gyroscope_random_walk: 1.1702e-03  # an upper limit
accelerometer_noise_density: 6.8561e-03
accelerometer_random_walk: 1.1390e-03  # an upper limit
rostopic: "/imu0"
update_rate: 2.000

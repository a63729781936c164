version: "2"
run:
  build-tags: [ros, soak]
linters:
  default: standard
  enable:
    - depguard
    - errorlint
    - misspell
    - nilerr
    - unconvert
    - unparam
    - wastedassign
  settings:
    depguard:
      rules:
        engine:
          files: ["**/internal/estimate/**", "**/internal/num/**", "!$test"]
          list-mode: lax
          deny:
            - {pkg: os, desc: the engine does no I/O}
            - {pkg: io, desc: the engine does no I/O}
            - {pkg: net, desc: the engine does no I/O}
            - {pkg: log, desc: the engine does no I/O}
            - {pkg: github.com/drkf-ros/drkf/msgs, desc: the engine knows nothing of ROS or files}
            - {pkg: github.com/drkf-ros/drkf/internal/ros, desc: the engine knows nothing of ROS or files}
            - {pkg: github.com/drkf-ros/drkf/internal/bridge, desc: the engine knows nothing of ROS or files}
            - {pkg: github.com/drkf-ros/drkf/internal/paramfile, desc: the engine knows nothing of ROS or files}
            - {pkg: github.com/drkf-ros/drkf/internal/recording, desc: the engine knows nothing of ROS or files}
            - {pkg: github.com/drkf-ros/drkf/internal/nodes, desc: the engine knows nothing of ROS or files}
            - {pkg: github.com/drkf-ros/drkf/internal/offline, desc: the engine knows nothing of ROS or files}
            - {pkg: github.com/drkf-ros/drkf/internal/sys, desc: the engine knows nothing of ROS or files}
    errcheck:
      exclude-functions:
        # Progress and log text; results go through writers whose errors are checked.
        - fmt.Fprint
        - fmt.Fprintf
        - fmt.Fprintln
    misspell:
      ignore-rules:
        - nominals
formatters:
  enable:
    - gofmt

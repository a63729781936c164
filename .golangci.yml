version: "2"
run:
  build-tags: [ros, soak]
linters:
  default: standard
  enable:
    - errorlint
    - misspell
    - nilerr
    - unconvert
    - unparam
    - wastedassign
  settings:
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

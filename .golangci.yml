version: "2"
run:
  allow-parallel-runners: true
linters:
  default: standard
  enable: [depguard, errorlint, misspell, nolintlint, revive, unconvert, unparam, usestdlibvars]
  settings:
    errcheck:
      exclude-functions: [fmt.Fprint, fmt.Fprintf, fmt.Fprintln]
    # The layers of docs/architecture.md: each folder is kept out of those below it.
    # Tests may import anything.
    depguard:
      rules:
        problem:
          files: ["!$test", "${base-path}/{internal/numeric,internal/format,graph,algorithms,weights}/**"]
          deny: [{pkg: github.com/starling-consensus/starling/internal/problem}]
        runtime:
          files: ["!$test", "${base-path}/{internal/numeric,internal/format,graph,algorithms,weights,internal/problem,scenarios}/**"]
          deny: [{pkg: github.com/starling-consensus/starling/internal/runtime}]
        tools:
          files: ["!$test", "!${base-path}/{cmd,internal/tools}/**"]
          deny: [{pkg: github.com/starling-consensus/starling/internal/tools}]
        testkit:
          files: ["!$test", "!${base-path}/internal/testkit/**"]
          deny: [{pkg: github.com/starling-consensus/starling/internal/testkit}]
        small-agent:
          files: ["!$test", "${base-path}/{agent,cmd/agent,network}/*.go"]
          deny: [{pkg: github.com/nats-io/nats-server}, {pkg: github.com/starling-consensus/starling/internal/format/workbook}]
formatters:
  enable: [gofmt]

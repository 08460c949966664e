version: "2"
run:
  allow-parallel-runners: true
linters:
  default: standard
  enable: [depguard, errorlint, misspell, nolintlint, revive, unconvert, unparam, usestdlibvars]
  settings:
    errcheck:
      exclude-functions: [fmt.Fprint, fmt.Fprintf, fmt.Fprintln]
    # The layers of docs/architecture.md, from the bottom up. Each rule keeps one
    # layer out of the files of all those below it. Tests may import anything.
    depguard:
      rules:
        graph:
          files:
            - "!$test"
            - "${base-path}/internal/{input,table,document,output,sdp,ldl,dense,spd,agenda,version}/**"
          deny:
            - pkg: github.com/starling-consensus/starling/graph
            - pkg: github.com/starling-consensus/starling/internal/graphfile
            - pkg: github.com/starling-consensus/starling/internal/matpower
            - pkg: github.com/starling-consensus/starling/internal/kdtree
        qp:
          files:
            - "!$test"
            - "${base-path}/{graph}/*.go"
            - "${base-path}/internal/{input,table,document,output,sdp,ldl,dense,spd,agenda,version,graphfile,matpower,kdtree}/**"
          deny:
            - pkg: github.com/starling-consensus/starling/algorithms/qp
            - pkg: github.com/starling-consensus/starling/internal/solve$
            - pkg: github.com/starling-consensus/starling/internal/mpc
            - pkg: github.com/starling-consensus/starling/internal/mps
            - pkg: github.com/starling-consensus/starling/internal/qpfile
        cost:
          files:
            - "!$test"
            - "${base-path}/{graph,algorithms/qp}/*.go"
            - "${base-path}/internal/{input,table,document,output,sdp,ldl,dense,spd,agenda,version,graphfile,matpower,kdtree,solve,mpc,mps,qpfile}/**"
          deny:
            - pkg: github.com/starling-consensus/starling/algorithms/cost
            - pkg: github.com/starling-consensus/starling/internal/newton
        methods:
          files:
            - "!$test"
            - "${base-path}/{graph,algorithms/qp,algorithms/cost}/*.go"
            - "${base-path}/internal/{input,table,document,output,sdp,ldl,dense,spd,agenda,version,graphfile,matpower,kdtree,solve,mpc,mps,qpfile,newton}/**"
          deny:
            - pkg: github.com/starling-consensus/starling/algorithms$
        weights:
          files:
            - "!$test"
            - "${base-path}/{graph,algorithms/qp,algorithms/cost,algorithms}/*.go"
            - "${base-path}/internal/{input,table,document,output,sdp,ldl,dense,spd,agenda,version,graphfile,matpower,kdtree,solve,mpc,mps,qpfile,newton}/**"
          deny:
            - pkg: github.com/starling-consensus/starling/weights
            - pkg: github.com/starling-consensus/starling/internal/spectrum
        families:
          files:
            - "!$test"
            - "${base-path}/{graph,algorithms/qp,algorithms/cost,algorithms,weights}/*.go"
            - "${base-path}/internal/{input,table,document,output,sdp,ldl,dense,spd,agenda,version,graphfile,matpower,kdtree,solve,mpc,mps,qpfile,newton,spectrum}/**"
          deny:
            - pkg: github.com/starling-consensus/starling/internal/family
            - pkg: github.com/starling-consensus/starling/internal/plan
            - pkg: github.com/starling-consensus/starling/internal/task
            - pkg: github.com/starling-consensus/starling/internal/problem
        network:
          files:
            - "!$test"
            - "${base-path}/{graph,algorithms/qp,algorithms/cost,algorithms,weights}/*.go"
            - "${base-path}/internal/{input,table,document,output,sdp,ldl,dense,spd,agenda,version,graphfile,matpower,kdtree,solve,mpc,mps,qpfile,newton,spectrum,family,plan,task,problem}/**"
          deny:
            - pkg: github.com/starling-consensus/starling/network
            - pkg: github.com/starling-consensus/starling/internal/wire
            - pkg: github.com/starling-consensus/starling/internal/faults
            - pkg: github.com/starling-consensus/starling/internal/keyfile
        agent:
          files:
            - "!$test"
            - "${base-path}/{graph,algorithms/qp,algorithms/cost,algorithms,weights,network}/*.go"
            - "${base-path}/internal/{input,table,document,output,sdp,ldl,dense,spd,agenda,version,graphfile,matpower,kdtree,solve,mpc,mps,qpfile,newton,spectrum,family,plan,task,problem,wire,faults,keyfile}/**"
          deny:
            - pkg: github.com/starling-consensus/starling/agent
            - pkg: github.com/starling-consensus/starling/internal/host
            - pkg: github.com/starling-consensus/starling/internal/pump
            - pkg: github.com/starling-consensus/starling/internal/metrics
            - pkg: github.com/starling-consensus/starling/internal/costfile
        scenarios:
          files:
            - "!$test"
            - "!**/markettest/*.go"
            - "${base-path}/{graph,algorithms/qp,algorithms/cost,algorithms,weights,network,agent}/*.go"
            - "${base-path}/internal/{input,table,document,output,sdp,ldl,dense,spd,agenda,version,graphfile,matpower,kdtree,solve,mpc,mps,qpfile,newton,spectrum,family,plan,task,problem,wire,faults,keyfile,host,pump,metrics,costfile}/**"
          deny:
            - pkg: github.com/starling-consensus/starling/scenarios
            - pkg: github.com/starling-consensus/starling/internal/scenariofile
            - pkg: github.com/starling-consensus/starling/internal/schema
            - pkg: github.com/starling-consensus/starling/internal/span
        coordinator:
          files:
            - "!$test"
            - "!**/markettest/*.go"
            - "${base-path}/{graph,algorithms/qp,algorithms/cost,algorithms,weights,network,agent,scenarios}/*.go"
            - "${base-path}/internal/{input,table,document,output,sdp,ldl,dense,spd,agenda,version,graphfile,matpower,kdtree,solve,mpc,mps,qpfile,newton,spectrum,family,plan,task,problem,wire,faults,keyfile,host,pump,metrics,costfile,scenariofile,schema,span}/**"
          deny:
            - pkg: github.com/starling-consensus/starling/coordinator
            - pkg: github.com/starling-consensus/starling/internal/supervisor
            - pkg: github.com/starling-consensus/starling/internal/simulator
            - pkg: github.com/starling-consensus/starling/internal/broker
            - pkg: github.com/starling-consensus/starling/internal/status
        programs:
          files:
            - "!$test"
            - "${base-path}/{graph,algorithms/qp,algorithms/cost,algorithms,weights,network,agent,scenarios,coordinator}/*.go"
            - "${base-path}/internal/{input,table,document,output,sdp,ldl,dense,spd,agenda,version,graphfile,matpower,kdtree,solve,mpc,mps,qpfile,newton,spectrum,family,plan,task,problem,wire,faults,keyfile,host,pump,metrics,costfile,scenariofile,schema,span,supervisor,simulator,broker,status}/**"
          deny:
            - pkg: github.com/starling-consensus/starling/internal/cli
            - pkg: github.com/starling-consensus/starling/internal/follow
            - pkg: github.com/starling-consensus/starling/internal/deploy
            - pkg: github.com/starling-consensus/starling/internal/report
            - pkg: github.com/starling-consensus/starling/internal/figure
            - pkg: github.com/starling-consensus/starling/internal/experiment
            - pkg: github.com/starling-consensus/starling/internal/solvesweep
        small-agent:
          files: ["!$test", "${base-path}/{agent,cmd/agent,network}/*.go"]
          deny:
            - pkg: github.com/nats-io/nats-server
formatters:
  enable: [gofmt]

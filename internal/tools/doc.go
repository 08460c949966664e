// Package tools is the folder for what the commands do beside running agents:
// flags and logs, deployment, experiments, reports and the one-machine solver.
// Its packages may import any other. Only the programs in cmd import them.
package tools

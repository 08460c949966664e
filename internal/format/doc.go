// Package format is the folder for turning bytes into values and back: text
// encodings, tables, YAML, and files of graphs, QPs and power networks. Its
// packages know nothing of scenarios, agents or messages.
package format

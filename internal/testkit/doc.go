// Package testkit holds what the tests of several packages need: real processes
// and servers, network namespaces, and the way to public data. Only tests import it.
package testkit

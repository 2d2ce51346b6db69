//go:build cgo

package testkit

const builtWithMPI = true

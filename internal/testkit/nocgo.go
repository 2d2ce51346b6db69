//go:build !cgo

package testkit

const builtWithMPI = false

//go:build !linux

package kernels

func adviseHuge([]byte) {}

func release([]byte) {}
